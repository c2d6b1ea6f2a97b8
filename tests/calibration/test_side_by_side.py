"""Refits that are shared among processes."""

import os
import subprocess
import sys

import pytest
from deliveries import curves, write
from threadpoolctl import threadpool_info, threadpool_limits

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


def test_numpy_has_one_thread_for_a_job_and_its_own_number_afterwards():
    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        (in_job,) = parallel.results_of([threads], is_worth_sharing=False)
        assert 2 not in in_job
        assert 1 not in threads()
