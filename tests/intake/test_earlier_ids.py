"""Release 1 read no titles, so it stored a table as it is stored today without one. Data are synthetic."""

import pytest
from deliveries import write

TABLE = "Specimen,Strain (%),G (MPa)\nA,0.0001,60\nA,0.001,58\nA,0.01,45\nA,0.1,18\n"


@pytest.fixture
def without_title(db):
    db.ingest(write("old", x=TABLE), calibrate=False)
    return db


def test_a_title_s_stress_fills_the_stored_test(without_title):
    titled = write("new", x=f"p' = 50 kPa\n{TABLE}")
    without_title.ingest(titled, calibrate=False)
    assert without_title.rows("tests")[["test_id", "mean_stress_kpa"]].values.tolist() == [["A", 50]]
    assert without_title.check(titled).added == {}


def test_another_curve_of_the_specimen_is_a_new_test(without_title):
    other = "p' = 200 kPa\nSpecimen,Strain (%),G (MPa)\nA,0.0001,120\nA,0.001,118\nA,0.01,99\n"
    assert without_title.check(write("new", x=other)).added == {"tests": 1, "curve_points": 3}
