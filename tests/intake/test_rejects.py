"""With --rejects, sound samples are taken and the rest handed back."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from deliveries import curves, deliver, stated, write

import soildb


@pytest.fixture
def partly_taken(db, tmp_path):
    sound = curves(soils=3).rename(columns={"mean_stress_kpa": "p' (MPa)"})
    sound["p' (MPa)"] /= 1000
    faulty = sound.astype({"cu": object})
    faulty.loc[45, "cu"] = "oops"
    outcome = db.ingest(write("d", flat=faulty), rejects="rejected", calibrate=False)
    (rejects,) = (tmp_path / "rejected").iterdir()
    return SimpleNamespace(sound=sound, outcome=outcome, rejects=rejects)


def test_only_the_faulty_sample_is_handed_back_with_its_cause(db, partly_taken):
    assert partly_taken.outcome.accepted
    assert partly_taken.outcome.skipped_samples == ["S1"]
    assert db.rows("samples").sample_id.tolist() == ["S0", "S2"]
    assert "is not a number" in partly_taken.rejects.read_text(encoding="utf-8")


def test_mended_rejects_complete_the_delivery(db, partly_taken):
    path = partly_taken.rejects
    mended = path.read_text(encoding="utf-8").replace(",oops,", f",{partly_taken.sound.cu[45]},")
    path.write_text(mended, encoding="utf-8")
    assert db.ingest(path.parent, calibrate=False).findings == []
    whole = soildb.open("whole.db")
    deliver(whole, partly_taken.sound, calibrate=False)
    for table in ("samples", "tests", "curve_points"):
        assert stated(db, table) == stated(whole, table)


def _flat(specimen, *cells, stress=100):
    """Under the header `specimen_id,mean_stress_kpa,shear_strain_pct,g_over_gmax`, and more."""
    points = ((0.001, 0.98), (0.01, 0.82), (0.03, 0.6), (0.1, 0.33))
    return "".join(",".join(map(str, [specimen, stress, *point, *cells])) + "\n" for point in points)


FLAT = "specimen_id,mean_stress_kpa,shear_strain_pct,g_over_gmax"


def test_every_sample_with_the_same_unreadable_cell_is_handed_back(db):
    table = f"{FLAT},cu\n" + _flat("A", 2) + _flat("B", "tbc") + _flat("C", "tbc")
    assert db.ingest(write("in", a=table), rejects="out", calibrate=False).skipped_samples == ["B", "C"]


def test_a_fault_costs_nothing_of_a_file_of_the_same_name(db):
    folders = [write(name, data=f"{FLAT},cu\n" + _flat(name, cu)) for name, cu in (("A", -2), ("B", 2))]
    outcome = db.ingest(folders, rejects="out", calibrate=False)
    assert (outcome.skipped_samples, outcome.findings[0].file) == (["A"], "A/data.csv")


def test_a_specimen_whose_height_changes_is_not_lost_with_another_s_fault(db):
    table = f"{FLAT},height_mm\n" + _flat("A", 100) + _flat("A", 99, stress=200) + _flat("B", -1)
    db.ingest(write("in", a=table), rejects="out", calibrate=False)
    assert db.rows("tests").stage_height_mm.tolist() == [100, 99]


def test_a_converted_number_is_handed_back_with_its_value(db):
    table = "specimen_id;shear_strain_pct;G (kPa);cu\nA;0,001;80.000;2\nB;0,001;90.000;-2\n"
    db.ingest(write("in", a=table), rejects="out", decimal="comma", calibrate=False)
    assert pd.read_csv("out/curve_points.csv")["shear_modulus (kPa)"].tolist() == [90_000]


def test_rejects_of_two_sheets_keep_their_table(db):
    steps = "specimen_id,step,shear_strain_pct,shear_modulus_mpa,cu\n{0},1,0.001,80,{1}\n"
    folders = [
        write(name, rc_steps=steps.format(name, cu)) for name, cu in zip("ABC", (2, -2, -2), strict=True)
    ]
    db.ingest(folders, rejects="out", calibrate=False)
    for path in Path("out").iterdir():
        path.write_text(path.read_text(encoding="utf-8").replace(",-2", ",2"), encoding="utf-8")
    assert db.ingest("out", calibrate=False).added["rc_steps"] == 2
