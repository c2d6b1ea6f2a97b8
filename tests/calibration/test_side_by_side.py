"""Refits that are shared among processes."""

import os
import subprocess
import sys

import pytest
from deliveries import curves, write

import soildb
from soildb.calibration import parallel

# In a process of its own, since one that has other threads, as a test runner may, does not fork.
INGEST_ON_TWO_WORKERS = """
import os, sys, soildb
from soildb.calibration import parallel, run
parallel._workers = lambda: 2
run._FITS_WORTH_SHARING = 1
os.register_at_fork(before=lambda: print("forked", flush=True))
soildb.open("shared.db").ingest(sys.argv[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares refits")
def test_two_processes_make_the_same_versions_as_one(tmp_path, monkeypatch):
    delivery = write(tmp_path / "delivery", flat=curves(soils=3, region="India"))
    command = [sys.executable, "-c", INGEST_ON_TWO_WORKERS, os.fspath(delivery)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    monkeypatch.setattr(parallel, "_workers", lambda: 1)
    alone = soildb.open("alone.db").ingest(delivery).new_versions
    shared = soildb.open("shared.db")
    assert printed.split() == ["forked", "forked"]
    assert len(alone) > 20
    for fit in alone:
        (other,) = shared.history(fit.model, soil_class=fit.soil_class, region=fit.region)
        assert other.to_dict() == fit.to_dict()
