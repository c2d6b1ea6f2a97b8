"""Encodings, separators and layouts do not change what is read."""

from pathlib import Path

import pytest
from deliveries import errors, stated, write
from saved_files import SAVED, as_text, as_workbook

import soildb


def contents(folder, name, content):
    (folder / name).write_bytes(content)
    database = soildb.open(folder / f"{name}.db")
    outcome = database.ingest(folder / name, calibrate=False)
    assert outcome.accepted, outcome.findings
    return [stated(database, table) for table in ("samples", "tests", "curve_points")]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(tmp_path_factory.mktemp("clean"), "clean.csv", as_text().encode())


def test_ids_that_look_like_a_number_or_a_blank_are_kept(clean):
    _, tests, _ = clean
    assert [test[0] for test in tests] == ["007@1200kPa", "NA@100kPa"]


def test_np_as_a_limit_marks_the_soil_non_plastic(clean):
    samples, _, _ = clean
    assert "non_plastic" in samples[0]


@pytest.mark.parametrize("name", [*SAVED, "book.xlsx", "book.xls", "book.ods"])
def test_each_way_of_saving_gives_the_clean_file_s_rows(tmp_path, clean, name):
    assert contents(tmp_path, name, SAVED.get(name) or as_workbook(name.split(".")[1])) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Specimen,Strain,G/Gmax\nP,0.01,0.9\n", "'Strain (%)'"),
        ("Specimen,γ (%),Damping\nP,0.01,0.05\n", "do not guess"),
        ("Specimen,Shear strain (furlongs),G/Gmax\nP,0.01,0.9\n", "furlongs"),
        ("Specimen,shear_strain_pct,G/Gmax\n,(-),(-)\nP,0.01,0.9\n", "Make them agree"),
        ('Specimen,p (kPa),Gmax (MPa)\nP,"1,200",90\n', "could be 1.200 or 1200"),
        ("Specimen,γ (%),G/Gmax\nP,0,01,0,9\n", "5 cells under 3 headers"),
        ('Specimen,γ (%),G/Gmax\n"P,0.01,0.9\nQ,0.01,0.9\n', "never closed"),
        ("Specimen,γ (%),Strain (%),G/Gmax\nP,0.01,0.02,0.9\n", "are both shear_strain_pct"),
        ("Specimen,Cu,γ (%),G/Gmax\nP,2,0.01,0.9\nP,3,0.1,0.5\nP,3,1,0.1\n", "row 2 has 2"),
        ("test_id shear_strain_pct g_over_gmax damping_pct\nT 0.01 5\n", "3 values under 4 headers"),
        ("Specimen,γ (%),G/Gmax\n", "no rows"),
        ("Specimen,Strain (double amplitude) (%),G/Gmax\nP,0.01,0.9\n", "needs a column shear_strain_pct"),
        ("Specimen,γ (%),G/Gmax\nP,0.01,0.9\n〃,0.1,0.5\n", "ditto"),
        ("", "empty"),
        ("Dear colleague,\nplease find attached\n", "no table was recognised"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(db, text, words):
    (error,) = errors(db.check(write("d", x=text) / "x.csv"))
    assert words in error.message


def test_options_settle_what_a_file_leaves_open(db):
    Path("x.csv").write_bytes('Specimen,site,p (kPa),Strain,G/Gmax\nP,Москва,"1,200",1,1\n'.encode("cp1251"))
    options = {
        "units": {"strain": "mm/m"},
        "decimal": "point",
        "encoding": "cp1251",
        "values": {"region": "R", "site": "no"},
    }
    assert db.ingest("x.csv", calibrate=False, **options).findings == []
    assert db.rows("joined_points")[["mean_stress_kpa", "shear_strain_pct"]].values.tolist() == [[1200, 0.1]]
    assert db.rows("samples")[["site", "region"]].values.tolist() == [["Москва", "R"]]
