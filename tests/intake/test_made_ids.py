"""A table without ids gets some, which stay the same. All data are synthetic."""

import openpyxl
from deliveries import errors, write

HEADER = "D50 (mm),p' (kPa),e,Gmax (MPa)\n"
ROWS = "0.3,50,0.7,60\n0.3,50,0.7,62\n0.5,100,0.6,110\n"
CURVE = "p (kPa),Strain (%),G/Gmax\n100,0.0001,1\n100,0.01,{}\n100,0.1,0.3\n"


def test_the_case_of_three_moduli(db, cases):
    db.ingest(cases / "files" / "no-ids.csv", calibrate=False)
    tests = db.rows("tests")[["mean_stress_kpa", "void_ratio", "gmax_mpa"]]
    assert sorted(tests.values.tolist()) == [[50, 0.7, 60], [100, 0.69, 85], [200, 0.68, 120]]


def test_only_the_new_row_is_added_from_a_renamed_reordered_and_converted_copy(db):
    first = db.ingest(write("a", first=HEADER + ROWS), calibrate=False)
    assert first.added == {"samples": 2, "specimens": 3, "tests": 3}
    copy = (
        "e,D50 (um),p' (MPa),Gmax (MPa)\n0.6,500,0.1,110\n0.6,500,0.2,150\n0.7,300,0.05,62\n0.7,300,0.05,60\n"
    )
    assert db.check(write("b", second=copy)).added == {"tests": 1}


def test_another_curve_in_a_file_of_the_same_name_is_another_soil(db):
    db.ingest(write("a", data=CURVE.format(0.8)), calibrate=False)
    assert db.check(write("b", data=CURVE.format(0.7))).added["samples"] == 1


def test_curves_that_run_together_are_asked_about(db):
    content = CURVE.format(0.8) + CURVE.format(0.7).partition("\n")[2]
    (error,) = errors(db.check(write("d", x=content)))
    assert (error.rule, error.row) == ("layout", 5)


def test_one_sample_in_two_states_at_a_stress_has_two_specimens(db):
    content = "Sample,Dr (%),p (kPa),Gmax (MPa)\nT,40,50,60\nT,80,50,90\nT,40,100,85\n"
    assert db.check(write("d", x=content)).added == {"samples": 1, "specimens": 2, "tests": 3}


def test_a_sheet_names_its_specimen(db):
    book = openpyxl.Workbook()
    book.active.title = "RC-12"
    for line in CURVE.format(0.8).splitlines():
        book.active.append(line.split(","))
    book.save("b.xlsx")
    db.ingest("b.xlsx", calibrate=False)
    assert db.rows("tests").test_id.tolist() == ["RC-12@100kPa"]
