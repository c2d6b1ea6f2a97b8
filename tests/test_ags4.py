import csv
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import lacking
from deliveries import errors, rules, stated, write

import soildb

KEY, ROW = "LOCA_ID,SAMP_TOP,SAMP_REF,SAMP_TYPE,SAMP_ID,SPEC_REF,SPEC_DPTH", "BH1,2.00,3,U,"


def group(name, headings, units, *rows):
    lines = [
        f"GROUP,{name}",
        f"HEADING,{KEY},{headings}",
        f"UNIT,,m,,,,,m,{units}",
        *(f"DATA,{ROW},{row}" for row in rows),
    ]
    return "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\r\n" for line in lines) + "\r\n"


# Synthetic: we know of no public file with RES or CTR groups.
LABORATORY = (
    group("SAMP", "SAMP_DESC", "", ',,Grey 2" gravel\r\nover two lines').replace('"\r\nover', "\r\nover")
    + group("ABBR", "A,B", ",", ",,short")
    + group("LLPL", "LLPL_LL,LLPL_PL,LLPL_PI", "%,%,", "1,,25,0,", "2,,27,NP,")
    + group("LPDN", "LPDN_PDEN", "Mg/m3", "1,,#2.65")
    + group("LDEN", "LDEN_BDEN", "kN/m3", "1,,19.6133")
    + group("SUCT", "SUCT_DDEN,SUCT_MC,SUCT_VAL", "Mg/m3,%,kPa", "5,,1.5,20,80")
    + group("RESG", "RESG_IVR", "", "A,2.1,0.7")
    + group(
        "RESD",
        "RESD_TESN,RESD_MNUM,RESD_MEES,RESD_AVSS,RESD_SM,RESD_DMP",
        ",,kPa,%,MPa,%",
        "A,2.10,1,1,100,0.0001,90,1",
        "A,2.10,1,2,99,0.02,60,5",
    )
    + group("CTRG", "CTRG_IVR", "", "A,2.1,0.7")
    + group("CTRC", "CTRC_TESN,CTRC_MNSE", ",kPa", "A,2.1,1,100")
    + group(
        "CTRP",
        "CTRC_TESN,CTRP_CYC,CTRP_PWPM,CTRP_QMAX,CTRP_QMIN,CTRP_EAMX,CTRP_EAMN,CTRP_ESEC,CTRP_DAMP",
        ",,kPa,kPa,kPa,%,%,MPa,",
        "A,2.1,1,1,10,60,-60,0.1,-0.1,60,0.15",
    )
)


def test_laboratory_groups_with_the_faults_of_real_files(db):
    Path("lab.ags").write_text(LABORATORY, newline="")
    (error,) = errors(db.check("lab.ags"))
    assert "CTRP_DAMP" in error.message
    outcome = db.ingest("lab.ags", units={"CTRP_DAMP": "-"}, calibrate=False)
    assert rules(outcome) == ["assumed-undrained", "broken-row", "repeated-test"]
    sample = db.rows("samples").iloc[0]
    assert sample[["sample_id", "depth_m", "plasticity", "specific_gravity"]].tolist() == [
        "lab/BH1/2.00/3/U",
        2,
        "non_plastic",
        2.65,
    ]
    assert sample.description == 'Grey 2" gravel over two lines'
    assert db.rows("specimens").bulk_density_mg_m3[0] == pytest.approx(2)
    assert db.rows("retention_points").volumetric_water_content[0] == pytest.approx(0.3)
    points = db.rows("joined_points")[
        ["shear_strain_pct", "g_over_gmax", "damping_pct", "pore_pressure_ratio"]
    ]
    assert points.iloc[-1].tolist() == pytest.approx([0.15, 20 / 90, 15, 0.1])


def rows_of(path, wanted):
    current = None
    for kind, *cells in filter(None, csv.reader(path.read_text(encoding="utf-8-sig").splitlines())):
        current = cells[0] if kind == "GROUP" else current
        if current == wanted and kind == "HEADING":
            headings = cells
        elif current == wanted and kind == "DATA":
            yield dict(zip(headings, cells, strict=True))


def test_real_files_match_their_limits_and_gradings(db, public):
    refused = {}
    for path in sorted((public / "as-exported" / "ags").iterdir()):
        outcome = db.ingest(path, calibrate=False)
        if not outcome.accepted:
            refused[path.name[:4]] = rules(outcome)
            continue
        samples = db.rows("samples").query("file == @path.name")
        assert sorted(samples.liquid_limit_pct.dropna()) == sorted(
            float(row["LLPL_LL"]) for row in rows_of(path, "LLPL") if row["LLPL_LL"]
        )
        assert outcome.added["grading_points"] == sum(bool(row["GRAT_PERP"]) for row in rows_of(path, "GRAT"))
        for row in rows_of(path, "GRAG"):
            fines = samples[
                (samples.site == row["LOCA_ID"]) & (samples.depth_m == float(row["SAMP_TOP"]))
            ].fines_pct
            # Ours pass 75 µm and theirs 63 µm.
            assert np.any((fines - float(row["GRAG_FINE"])).between(-1.01, 10))
    assert refused == {"1968": ["ags3"], "CG01": ["ags3"], "A487": ["no-laboratory-data"]}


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
