import csv

import openpyxl
import pytest
from deliveries import LAW, curves, deliver, stated, write

import soildb
from soildb.demo.synthetic import raw_delivery
from soildb.tables.contracts import TABLES

FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    database = soildb.open(folder / "soil.db")
    database.ingest(write(folder / "raw", **raw_delivery(range(1, 2), 1)), calibrate=False)
    deliver(database, curves("-00", description=FORMULA, site="'=quoted"), folder / "flat", calibrate=False)
    return database


@pytest.mark.parametrize("path", ["folder", "book.xlsx"])
def test_an_export_ingests_to_the_same_rows_and_coefficients(original, db, path):
    original.export(path)
    assert db.ingest(path, calibrate=False).findings == []
    for table in TABLES:
        assert stated(db, table) == stated(original, table)
    (before,) = original.coefficients(LAW, version="unpooled")
    (after,) = db.coefficients(LAW, version="unpooled")
    assert after.values == pytest.approx(before.values, rel=1e-7)


def test_a_formula_is_quoted_in_a_csv_file(original):
    original.export("folder", source="-00 lab 0")
    with open("folder/samples.csv", encoding="utf-8-sig") as file:
        assert list(csv.DictReader(file))[-1]["description"] == f"'{FORMULA}"


def test_a_formula_is_text_in_a_workbook(original):
    original.export("book.xlsx", source="-00 lab 0")
    cells = [cell for row in openpyxl.load_workbook("book.xlsx")["samples"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}


def test_an_export_is_filtered_by_class_region_and_source(db):
    deliver(db, curves("A", soils=2, region="India/Assam", sources=2), calibrate=False)
    deliver(db, curves("G", soils=1, region="Indiana", d50_mm=9), calibrate=False)
    assert db.export("india", region="india").added["tests"] == 6
    assert db.export("gravel", soil_class="gravel").added["tests"] == 3
    assert db.export("lab", source="a lab 1").added["tests"] == 3
