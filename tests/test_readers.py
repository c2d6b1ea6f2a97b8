import datetime
import io
import random
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from deliveries import errors, rules, stated, write
from odf.style import Style, TableProperties

import soildb
from soildb.readers import files, grid

HEADER = [
    "specimen_id",
    "site",
    "plastic_limit_pct",
    "mean_stress_kpa",
    "shear_strain_pct",
    "shear_modulus_mpa",
]
ROWS = [
    [specimen, site, limit, stress, strain, round(gmax / (1 + strain / 0.08), 2)]
    for specimen, site, limit, stress, gmax in (
        ("007", "Århus", "NP", 1200, 310),
        ("NA", "Köln", 21.5, 100, 90),
    )
    for strain in (0.0001, 0.01, 0.125, 1.125)
]


def as_text(rows=ROWS, header=HEADER, delimiter=",", decimal=".", top=""):
    lines = [
        [str(cell) if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row]
        for row in [header, *rows]
    ]
    return top + "".join(delimiter.join(line) + "\n" for line in lines)


def once(columns):
    """As merged cells hold it: on the first row of each run only."""
    return [
        ["" if at in columns and number % 4 else cell for at, cell in enumerate(row)]
        for number, row in enumerate(ROWS)
    ]


def as_workbook(kind):
    rows = [["Results"], [], HEADER, *once([0, 3])]
    content = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.title = "Notes"
        book.active.append(["Sample", "Remark"])
        sheet = book.create_sheet("Data")
        for row in rows:
            sheet.append(row)
        for cells in ("A4:A7", "A8:A11", "D4:D7", "D8:D11"):
            sheet.merge_cells(cells)
        sheet["A4"], sheet["A4"].number_format = 7, "000"
        sheet["E6"], sheet["E6"].number_format = 0.00125, "0.000%"
    elif kind == "xls":
        import xlwt

        book = xlwt.Workbook()
        sheet = book.add_sheet("Data", cell_overwrite_ok=True)
        for number, row in enumerate(rows):
            for at, cell in enumerate(row):
                sheet.write(number, at, cell)
        sheet.write_merge(3, 6, 0, 0, "007")
        sheet.write_merge(7, 10, 0, 0, "NA")
        sheet.write(5, 4, 0.00125, xlwt.easyxf(num_format_str="0.00%"))
    else:
        pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
            content, engine="odf", header=False, index=False
        )
        return content.getvalue()
    book.save(content)
    return content.getvalue()


PEOPLE = ["Specimen", "Borehole", "PL", "p' (MPa)", "γ (-)", "G [ksf]"]
CONVERTED = [[*row[:3], row[3] / 1000, row[4] / 100, row[5] * 20.885434233] for row in ROWS]
SAVED = {
    "bom.csv": as_text().encode("utf-8-sig"),
    "utf16.txt": as_text(delimiter="\t").encode("utf-16"),
    "utf16-bare.csv": as_text().encode("utf-16-le"),
    "windows.csv": as_text(delimiter=";", decimal=",").replace("\n", "\r\n").encode("cp1252"),
    "mac.csv": as_text().replace("\n", "\r").encode(),
    "declared.csv": as_text(delimiter="|", top="sep=|\n").encode(),
    "titled.csv": (
        as_text(top="Resonant column tests,,\nSample:,all\n\n").replace("\nNA", "\n,,,,,\nNA", 1)
        + "\n\nExported by the rig\n"
    ).encode(),
    "ruled.dat": (as_text([["-----"] * 6, *ROWS], delimiter="  ")).encode(),
    "signed.csv": (as_text() + "Tested by: the night shift\n").encode(),
    "three-rows.csv": as_text(
        [["Specimen", "", "wP", "p'", "γ", "G"], ["Units:", "", "%", "kPa", "%", "MPa"], *ROWS],
        ["Specimen", "Site", "Plastic limit", "Mean stress", "Shear strain", "Shear modulus"],
    ).encode(),
    "totals.csv": as_text([*ROWS, ["Total", "", 86, 5200, 2.5, 900]]).encode(),
    "stray-byte.csv": as_text().encode().replace("ö".encode(), b"\xf6"),
    "grouped.csv": as_text().replace("1200", '"1,200"').encode(),
    "grouped-german.csv": as_text(delimiter=";", decimal=",").replace("1200", "1.200").encode(),
    "grouped-french.csv": as_text(delimiter=";", decimal=",").replace("1200", "1\u202f200").encode(),
    "spaced.dat": as_text(delimiter=" ").encode(),
    "aligned.dat": "".join(
        "".join(f"{cell!s:>20}" for cell in row) + "\n" for row in [HEADER, *once([1])]
    ).encode(),
    "upper.csv": as_text(header=[f" {name.upper()} " for name in HEADER]).encode(),
    "people.csv": as_text(CONVERTED, PEOPLE).encode(),
    "units-row.csv": as_text(
        [["", "", "%", "[kPa]", "(%)", "MPa"], *ROWS], ["Specimen", "Site", "PL", "σ'm", "Strain", "G"]
    ).encode(),
    "written-once.csv": as_text(once([0, 1, 2, 3])).encode(),
    "dashes.csv": as_text(
        [[*row, blank] for row, blank in zip(ROWS, ["N/A", "-", "", "n/a"] * 2, strict=True)],
        [*HEADER, "D (%)"],
    ).encode(),
}


def contents(folder, name, content):
    (folder / name).write_bytes(content)
    database = soildb.open(folder / f"{name}.db")
    outcome = database.ingest(folder / name, calibrate=False)
    assert outcome.accepted, outcome.findings
    return [stated(database, table) for table in ("samples", "tests", "curve_points")]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    found = contents(tmp_path_factory.mktemp("clean"), "clean.csv", as_text().encode())
    assert [test[0] for test in found[1]] == ["007@1200kPa", "NA@100kPa"] and "non_plastic" in found[0][0]
    return found


@pytest.mark.parametrize("name", [*SAVED, "book.xlsx", "book.xls", "book.ods"])
def test_each_way_of_saving_gives_the_clean_file_s_rows(tmp_path, clean, name):
    assert contents(tmp_path, name, SAVED.get(name) or as_workbook(name.split(".")[1])) == clean


@pytest.mark.parametrize(
    ("header", "value", "column", "expected"),
    [
        ("σ'c [psi]", 10, "mean_stress_kpa", 68.94757),
        ("Confining pressure, kg/cm²", 1, "mean_stress_kpa", 98.0665),
        ("mean_stress_mpa", 0.2, "mean_stress_kpa", 200),
        ("Void ratio (e)", 0.7, "void_ratio", 0.7),
        ("Dr (%)", 60, "relative_density_pct", 60),
        ("Dr (-)", 0.6, "relative_density_pct", 60),
        ("D50 [µm]", 250, "d50_mm", 0.25),
        ("% fines", 12, "fines_pct", 12),
        ("D (cm)", 5, "diameter_mm", 50),
        ("γ (kN/m3)", 19.6133, "bulk_density_mg_m3", 2),
        ("Shear modulus, G (kPa)", 80000, "shear_modulus_mpa", 80),
        ("Damping", "5 %", "damping_pct", 5),
        ("pF", 2, "suction_kpa", 9.80665),
    ],
)
def test_headers_as_people_write_them(header, value, column, expected):
    path = (
        write("d", x=pd.DataFrame({"Specimen": ["P"], "Shear strain (%)": 0.01, "G/G0": 0.9, header: value}))
        / "x.csv"
    )
    (sheet,) = files.read_files([path], files.ReadOptions()).sheets
    assert sheet.findings == [] and sheet.frame[column][0] == pytest.approx(expected)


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
        ("Strain (%),G/Gmax 50 kPa,G/Gmax 100 kPa\n0.01,0.7,0.8\n", "a row per point"),
        ("Specimen,γ (%),G/Gmax\nP,0.01,0.9\n〃,0.1,0.5\n", "ditto"),
        ("", "empty"),
        ("Dear colleague,\nplease find attached\n", "no table was recognised"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(db, text, words):
    (error,) = errors(db.check(write("d", x=text) / "x.csv"))
    assert words in error.message


def test_moduli_by_specimen_and_stress_make_their_own_tests(db):
    text = "Sample,Specimen,p (kPa),e,Gmax (MPa)\nS,M,50,0.71,70\nS,M,200,0.70,135\n"
    assert db.ingest(write("d", moduli=text), calibrate=False).findings == []
    assert db.rows("tests")[["test_id", "void_ratio"]].values.tolist() == [
        ["M@50kPa", 0.71],
        ["M@200kPa", 0.7],
    ]


def test_a_later_stage_keeps_its_own_void_ratio(db):
    for row in ("A,100,0.70,80", "A,200,0.66,110", "A,200,0.66,110", "A,100,0.70,80"):
        assert db.ingest(write("d", x=f"Specimen,p (kPa),e,Gmax (MPa)\n{row}\n"), calibrate=False).accepted
    assert db.rows("tests").void_ratio.tolist() == [0.7, 0.66] and db.last_revision() == 2


def test_hidden_sheets_are_passed_over_and_ids_are_as_shown(db):
    book = openpyxl.Workbook()
    for sheet, ids in ((book.active, [1.1, 1.1]), (book.create_sheet("old"), ["OLD"])):
        for row in (["Sample", "Cu"], *([name, 2.5] for name in ids)):
            sheet.append(row)
    book["old"].sheet_state, book.active["A3"].number_format, book.active["B3"].number_format = (
        "hidden",
        "0.00",
        "0.00",
    )
    book.save("b.xlsx")
    assert rules(db.ingest("b.xlsx", calibrate=False)) == ["skipped"]
    assert db.rows("samples")[["sample_id", "cu"]].values.tolist() == [["1.1", 2.5], ["1.10", 2.5]]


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


@pytest.mark.parametrize(
    ("header", "largest", "found"), [("Fines", 0.35, ["unit"]), ("Fines", 35, []), ("Fines (%)", 0.35, [])]
)
def test_fines_that_may_be_fractions_are_queried(db, header, largest, found):
    assert rules(db.check(write("d", x=f"Sample,{header}\nA,0.02\nB,{largest}\n"))) == found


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


def test_a_failed_formula_or_a_date_is_no_empty_cell_and_is_marked(db):

    book = openpyxl.Workbook()
    for row in (
        ["sample_id", "cu"],
        ["A", "#DIV/0!"],
        ["B", "=1+1"],
        ["C", datetime.date(2020, 5, 1)],
        ["D", 2],
    ):
        book.active.append(row)
    book.save("b.xlsx")
    assert [error.row for error in errors(db.check("b.xlsx", mark="marked.xlsx"))] == [2, 3, 4]
    assert [
        cell.coordinate
        for row in openpyxl.load_workbook("marked.xlsx").active
        for cell in row
        if cell.comment
    ] == ["B2", "B3", "B4"]


def test_the_template_ingests_once_it_is_filled_in(db):
    db.template("t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    assert any(
        "air_pluviation" in (rule.formula1 or "")
        for rule in book["specimens"].data_validations.dataValidation
    )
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
    assert outcome.findings == [] and outcome.added == dict.fromkeys(rows, 1)


def test_a_laboratory_s_own_profile(db):
    Path("rig.toml").write_text(
        'table = "curve_points"\nheader_row = 4\n'
        '[columns]\nAmp = { column = "shear_strain_pct", unit = "-" }\n'
        'Mod = "shear_modulus_mpa"\n[block]\nProbe = "specimen_id"\n'
        'Druck = "mean_stress_kpa"\n[values]\nkind = "ts"\n'
    )
    Path("r.csv").write_text("Probe;P7\nDruck [bar];1,5\n\nAmp;Mod\n0,000001;80\n0,001;30\n")
    assert db.ingest("r.csv", profile="rig.toml", calibrate=False).findings == []
    points = db.rows("joined_points")[
        ["specimen_id", "apparatus", "mean_stress_kpa", "shear_strain_pct", "g_over_gmax"]
    ]
    assert points.values.tolist() == [["P7", "ts", 150, 0.0001, 1], ["P7", "ts", 150, 0.1, 0.375]]
    Path("rig.toml").write_text('[columns]\nAmp = "shear_strian_pct"\n')
    with pytest.raises(soildb.SoilDBError, match="Did you mean 'shear_strain_pct'"):
        db.check("r.csv", profile="rig.toml")


def test_instrument_files_go_in_or_are_refused_with_their_cause(db, public):
    folder = public / "as-exported"
    assert db.ingest(folder / "TCUI4.dat", calibrate=False).added["ctx_readings"] == 16114
    assert db.ingest(folder / "blmglend08.xlsx", calibrate=False).added["retention_points"] == 104
    assert db.rows("retention_points").iloc[-1][
        ["suction_kpa", "volumetric_water_content"]
    ].tolist() == pytest.approx([0.0980665 * 10**6.16, 0.0147])
    assert "states no unit" in errors(db.check(folder / "gilat-swrc.csv"))[0].message
    assert db.check(folder / "gilat-swrc.csv", profile="unsatfit").added["retention_points"] == 23
    assert db.check(folder / "gilat-swrc.csv", units={"h": "cm"}, values={"sample_id": "Gilat"}).accepted
    assert [error.rule for error in errors(db.check(folder / "TRIAX10m.xls.xlsx"))] == ["no-cycles"]


def test_input_past_the_limits_is_refused(db):
    Path("wide.csv").write_text("sample_id,cu" + ",x" * 2000 + "\nS,2\n")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "sample_id", 1
    book.save("stray.xlsx")
    with (
        zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as member,
    ):
        for _ in range(33):
            member.write(bytes(2**24))
    with zipfile.ZipFile("repeats.ods", "w") as archive:
        row = '<table-row number-rows-repeated="900000000"><table-cell><p>x</p></table-cell></table-row>'
        archive.writestr("content.xml", f'<d><spreadsheet><table name="s">{row}</table></spreadsheet></d>')
    with open("huge.csv", "wb") as file:
        file.truncate(grid.MAX_FILE_BYTES + 1)
    Path("long.csv").write_text("sample_id,cu\n" + "\n" * (grid.MAX_ROWS + 1))
    names = ["wide.csv", "stray.xlsx", "bomb.xlsx", "repeats.ods", "huge.csv", "long.csv"]
    assert rules(db.check(names)) == ["too-large"] * 6
    resource = pytest.importorskip("resource")

    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))

    run = subprocess.run(
        [sys.executable, "-m", "soildb", "check", *names], preexec_fn=capped, capture_output=True, text=True
    )
    assert run.returncode == 1 and "6 errors" in run.stdout


SPLICES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\t",
    b" ",
    b"\x00",
    b"\xff",
    b"-",
    b"1e999",
    b"%",
    b"NP",
    b"(",
    b"{0}",
    b"0",
    b"test_id",
    b"kc",
]


@pytest.mark.parametrize("seed", range(2))
def test_damaged_files_give_findings_or_success(db, seed):
    from test_ags4 import LABORATORY

    rng = random.Random(seed)
    originals = [
        *SAVED.items(),
        *[("a.ags", LABORATORY.encode())] * 4,
        *((f"b.{kind}", as_workbook(kind)) for kind in ("xlsx", "xls", "ods")),
    ]
    verdicts = []
    for _ in range(25):
        name, content = rng.choice(originals)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content = content[:at] + rng.choice(SPLICES) + content[at + rng.choice([0, 0, 1, 5, 40]) :]
        Path(name).write_bytes(content)
        outcome = (
            db.check(name) if verdicts.count(True) > 1 else db.ingest(name, calibrate=False, replace=True)
        )
        assert outcome.accepted != bool(errors(outcome))
        verdicts.append(outcome.accepted)
    assert set(verdicts) == {True, False}
