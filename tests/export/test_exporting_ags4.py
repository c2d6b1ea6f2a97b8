"""The AGS4 files that soildb writes."""

import os
import subprocess

import pytest
from conftest import lacking
from deliveries import rules, stated, write

import soildb


@pytest.fixture
def exported(db, demo):
    db.ingest(demo.folder / "delivery-1", calibrate=False)
    db.ingest(
        write(
            "more",
            samples='sample_id,site,depth_m,description,LL,PL\nÅ 1,Pit 2,1.234,"a ""b"" \\n γ",30,NP\n',
            grading_points="sample_id,size_mm,passing_pct\nÅ 1,0.063,8\nÅ 1,2,100\n",
            retention_points="sample_id,suction_kpa,volumetric_water_content\nÅ 1,10,0.3\n",
        ),
        calibrate=False,
    )
    assert rules(db.export("out.ags")) == ["incomplete-export"]
    return db


def test_our_ags4_reads_back(exported):
    again = soildb.open("again.db")
    assert [finding.rule for finding in again.ingest("out.ags", calibrate=False).findings] == [
        "mixed-origins"
    ]
    for table in ("samples", "specimens", "grading_points", "retention_points", "curves"):
        assert stated(again, table) == stated(exported, table)


def test_our_ags4_passes_the_checker(exported):
    checker = os.environ.get("SOILDB_AGS4_PYTHON")
    if not checker:
        lacking("SOILDB_AGS4_PYTHON does not name a Python with python-ags4; `make test` sets one up")
    script = (
        "from python_ags4 import AGS4; "
        "print([k for k in AGS4.check_file('out.ags') if 'Rule' in k or 'Error' in k])"
    )
    assert (
        subprocess.run([checker, "-c", script], capture_output=True, text=True, check=True).stdout.strip()
        == "[]"
    )
