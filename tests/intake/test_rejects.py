"""With --rejects, sound samples are taken and the rest handed back."""

from types import SimpleNamespace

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
