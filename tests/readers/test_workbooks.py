"""What a workbook shows, hides and fails to work out."""

import datetime

import openpyxl
import pandas as pd
import pytest
from deliveries import errors, rules
from odf.style import Style, TableProperties


def test_a_hidden_xlsx_sheet_is_passed_over(db):
    book = openpyxl.Workbook()
    for sheet, sample_id in ((book.active, "new"), (book.create_sheet("old"), "old")):
        sheet.append(["Sample", "Cu"])
        sheet.append([sample_id, 2.5])
    book["old"].sheet_state = "hidden"
    book.save("b.xlsx")
    assert rules(db.ingest("b.xlsx", calibrate=False)) == ["skipped"]
    assert db.rows("samples").sample_id.tolist() == ["new"]


def test_a_hidden_ods_sheet_is_passed_over(db):
    with pd.ExcelWriter("b.ods", engine="odf") as writer:
        for name in ("new", "old"):
            pd.DataFrame({"Sample": [name], "Cu": 2.5}).to_excel(writer, sheet_name=name, index=False)
        hiding = Style(name="ta2", family="table")
        hiding.addElement(TableProperties(display="false"))
        writer.book.automaticstyles.addElement(hiding)
        writer.sheets["old"].setAttribute("stylename", hiding)
    assert rules(db.ingest("b.ods", calibrate=False)) == ["skipped"]
    assert db.rows("samples").sample_id.tolist() == ["new"]


def test_ids_are_read_as_they_are_shown(db):
    book = openpyxl.Workbook()
    for row in (["Sample", "Cu"], [1.1, 2.5], [1.1, 2.5]):
        book.active.append(row)
    book.active["A3"].number_format = "0.00"
    book.active["B3"].number_format = "0.00"
    book.save("b.xlsx")
    assert rules(db.ingest("b.xlsx", calibrate=False)) == []
    assert db.rows("samples")[["sample_id", "cu"]].values.tolist() == [["1.1", 2.5], ["1.10", 2.5]]


@pytest.fixture
def faulty_workbook():
    book = openpyxl.Workbook()
    rows = [["sample_id", "cu"], ["A", "#DIV/0!"], ["B", "=1+1"], ["C", datetime.date(2020, 5, 1)], ["D", 2]]
    for row in rows:
        book.active.append(row)
    book.save("b.xlsx")
    return "b.xlsx"


def test_a_failed_formula_or_a_date_is_no_empty_cell(db, faulty_workbook):
    assert [error.row for error in errors(db.check(faulty_workbook))] == [2, 3, 4]


def test_faulty_cells_are_marked_in_a_copy(db, faulty_workbook):
    db.check(faulty_workbook, mark="marked.xlsx")
    sheet = openpyxl.load_workbook("marked.xlsx").active
    assert [cell.coordinate for row in sheet for cell in row if cell.comment] == ["B2", "B3", "B4"]


def test_the_template_offers_the_choices_of_a_column(db):
    db.template("t.xlsx")
    lists = openpyxl.load_workbook("t.xlsx")["specimens"].data_validations.dataValidation
    assert any("air_pluviation" in (rule.formula1 or "") for rule in lists)


def test_the_template_ingests_once_it_is_filled_in(db):
    db.template("t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    rows = {
        "samples": {"sample_id": "007", "cu": 2},
        "specimens": {"specimen_id": "P", "sample_id": "007", "preparation": "air_pluviation"},
        "tests": {"test_id": "T", "specimen_id": "P", "mean_stress_kpa": 100, "drive_inertia_kg_m2": 0.003},
        "curve_points": {"test_id": "T", "shear_strain_pct": 0.01, "g_over_gmax": 0.8},
    }
    for table, row in rows.items():
        book[table].append([row.get(cell.value) for cell in book[table][1]])
    book.save("t.xlsx")
    outcome = db.ingest("t.xlsx", calibrate=False)
    assert outcome.findings == []
    assert outcome.added == dict.fromkeys(rows, 1)
