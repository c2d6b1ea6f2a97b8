"""Titles, qualifiers, summary rows and number formats that change what a sheet means. All are synthetic."""

import openpyxl
import pandas as pd
import pytest
from deliveries import write
from odf import number, opendocument, style, table
from raw_records import ellipse

from soildb.intake import delivery

ONE_CURVE = "Strain (%),G/Gmax\n0.001,0.98\n0.01,0.8\n"
TWO_CURVES = "0.001,0.98,0.99\n0.01,0.8,0.85\n"


def submitted(content, **options):
    return delivery._read(delivery.Request([write("d", x=content) / "x.csv"], **options))


def read(content, **options):
    submission = submitted(content, **options)
    assert submission.findings == []
    (sheet,) = submission.sheets
    return sheet


@pytest.mark.parametrize("title", ["Preconsolidation 250 kPa", "Cement UCS 2 MPa", "Overburden 90 kPa"])
def test_another_pressure_in_a_title_is_not_the_stress(title):
    assert "mean_stress_kpa" not in read(f"Specimen K7\n{title}\n{ONE_CURVE}").frame


def test_a_pressure_after_unknown_words_is_queried():
    (finding,) = read(f"Specimen K7\nMembrane correction 20 kPa\n{ONE_CURVE}").findings
    assert "'Membrane correction = 20 kPa'" in finding.message


def test_the_advice_for_such_a_pressure_keeps_it_out():
    assert "mean_stress_kpa" not in read(f"Specimen K7\nMembrane correction = 20 kPa\n{ONE_CURVE}").frame


@pytest.mark.parametrize(
    "body",
    [
        f"Strain (%),G/Gmax 50 kPa,G/Gmax 200 kPa\n{TWO_CURVES}",
        f"p' = 50 kPa\n{ONE_CURVE}\np' = 200 kPa\n{ONE_CURVE}",
        "p' (kPa),Strain (%),G/Gmax\n50,0.001,0.98\n200,0.001,0.99\n",
    ],
)
def test_one_gmax_is_not_given_to_several_stresses(body):
    sheet = read(f"Specimen K7\nGmax = 80 MPa\n{body}")
    assert "gmax_mpa" not in sheet.frame
    assert "was left out" in sheet.findings[0].message


def test_a_double_amplitude_under_the_strain_is_asked_about():
    content = "Specimen K7\nStrain (%),G/Gmax\n(double amplitude),\n0.001,0.98\n"
    assert "halve it" in submitted(content).findings[0].message


@pytest.mark.parametrize(
    "head",
    [
        "Strain (%),G/Gmax,\n,K7,Hyperbolic fit",
        "Strain (%),G/Gmax,\n,K7,Average",
        ",K7,Darendeli (2001)\nStrain (%),G/Gmax,G/Gmax",
    ],
)
def test_a_computed_curve_is_no_specimen(head):
    points = read(f"{head}\n{TWO_CURVES}").frame
    assert points[["specimen_id", "g_over_gmax"]].values.tolist() == [["K7", 0.98], ["K7", 0.8]]


def test_a_label_covers_a_damping_with_strains_of_its_own():
    head = "K7 (50 kPa),,,,K8 (200 kPa),,,\n" + ",".join(["γ (%),G/Gmax,γ (%),D (%)"] * 2)
    points = read(f"{head}\n0.01,0.8,0.02,4,0.01,0.9,0.03,3\n").frame.dropna(subset="damping_pct")
    assert points[["specimen_id", "mean_stress_kpa", "damping_pct"]].values.tolist() == [
        ["K7", 50, 4],
        ["K8", 200, 3],
    ]


def test_a_unit_may_follow_the_stress_in_a_header():
    points = read("strain_pct,G_50kPa_kPa,G_200kPa_kPa\n0.001,60000,120000\n").frame
    assert points.shear_modulus_mpa.tolist() == [60, 120]


def test_two_header_rows_name_the_apparatus():
    head = "Specimen,p' (kPa),RC,,TS,\n,,Strain (%),G (MPa),Strain (%),G (MPa)"
    points = read(f"{head}\nK7,100,0.001,60,0.002,55\n").frame
    assert points[["specimen_id", "mean_stress_kpa", "kind"]].values.tolist() == [
        ["K7", 100, "rc"],
        ["K7", 100, "ts"],
    ]


def test_h_in_per_cent_is_damping():
    assert read("Specimen,Strain (%),G/Gmax,h (%)\nK7,0.01,0.8,4\n").frame.damping_pct.tolist() == [4]


def test_summary_rows_within_a_table_are_no_samples():
    others = "".join(f"C{number},50\n" for number in range(7))
    samples = read(f"Sample,LL\nA,40\nB,44\nAvg.,42\nSD,2.8\n{others}SD,30\n").frame
    assert samples.liquid_limit_pct.tolist() == [40, 44, *[50] * 7, 30]


def test_a_liquid_limit_with_no_value_is_empty():
    assert read("Sample,LL,PL\nA,NV,NP\n").findings == []


def test_a_record_takes_its_specimen_and_stress_from_its_title():
    record = ellipse().drop(columns="test_id").to_csv(index=False)
    readings = read(f"Cyclic triaxial test\nSpecimen:,K7\np' = 0.1 MPa\n{record}").frame
    assert readings.loc[0, ["specimen_id", "mean_stress_kpa"]].tolist() == ["K7", 100]


def test_a_title_s_value_that_is_not_read_is_named():
    content = "Void ratio: 0.7\nSpecimen,p' (kPa),Strain (%),G (MPa)\nK7,100,0.001,60\n"
    assert '--set "void_ratio=0.7"' in read(content).findings[0].message
    assert read(content, values={"void_ratio": "0.7"}).findings == []


def test_a_record_may_be_timed_by_the_clock():
    readings = ellipse()[:2].assign(Time=["10:00:59.5", "10:01:00"])
    assert read(readings).frame.time_s.tolist() == [36059.5, 36060]


def as_xlsx(rows, unit):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["B2"].number_format = f'0.0" {unit}"'
    book.save("x.xlsx")
    return "x.xlsx"


def as_ods(rows, unit):
    pd.DataFrame(rows, dtype=object).to_excel("x.ods", engine="odf", header=False, index=False)
    book = opendocument.load("x.ods")
    shown = number.NumberStyle(name="N1")
    shown.addElement(number.Number(decimalplaces=1))
    shown.addElement(number.Text(text=f" {unit}"))
    book.automaticstyles.addElement(shown)
    book.automaticstyles.addElement(style.Style(name="unit", family="table-cell", datastylename="N1"))
    book.getElementsByType(table.TableCell)[len(rows[0]) + 1].setAttribute("stylename", "unit")
    book.save("x.ods")
    return "x.ods"


@pytest.mark.parametrize("save", [as_xlsx, as_ods])
def test_a_unit_in_a_number_format_counts(save):
    path = save([["Specimen", "p'", "Gmax (MPa)"], ["K7", 1.125, 300]], "MPa")
    (sheet,) = delivery._read(delivery.Request([path])).sheets
    assert sheet.frame.mean_stress_kpa.tolist() == [1125]
