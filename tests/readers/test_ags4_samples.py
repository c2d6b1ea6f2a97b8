"""How AGS4 rows find their sample, and what they say of it."""

import openpyxl
import pytest
from ags4_files import Reading, group, read_ags, write_ags
from deliveries import errors, rules

LIMITS = "LLPL_LL[%] LLPL_PL[%]"


def sample_of(cases, name):
    reading = Reading(cases / "files" / name)
    return reading.rows("samples").iloc[-1]


def test_a_row_with_a_blank_id_finds_its_sample(db, cases):
    db.ingest(cases / "files" / "id-only-in-samp.ags", calibrate=False)
    sample = db.rows("samples").iloc[0]
    columns = ["sample_id", "site", "depth_m", "description", "liquid_limit_pct"]
    assert sample[columns].tolist() == ["S1", "BH1", 1, "clay", 40]


@pytest.mark.parametrize(
    ("keys", "values"), [("SAMP_TOP[ft] SAMP_ID", "16.40,"), ("LOCA_ID SAMP_TOP[mm] SAMP_REF", "bh1,5000,01")]
)
def test_keys_count_by_their_values(keys, values):
    reading = Reading(write_ags(group("SAMP"), group("LLPL", f"{keys} {LIMITS}", f"{values},40,20")))
    assert (len(reading.rows("samples")), reading.findings) == (1, [])


def test_keys_that_fit_two_samples_are_an_error():
    samples = group("SAMP", "SAMP_REF SAMP_ID", "1,S1", "2,S2")
    (error,) = errors(Reading(write_ags(samples, group("LLPL", f"SAMP_REF SAMP_ID {LIMITS}", ",,40,20"))))
    assert (error.rule, error.row) == ("ambiguous-sample", 10)


def test_two_references_do_not_both_join_a_sample_that_has_none():
    limits = group("LLPL", f"SAMP_REF SAMP_ID {LIMITS}", "1,,40,20", "2,,50,25")
    reading = Reading(write_ags(group("SAMP", "SAMP_REF SAMP_ID", ","), limits))
    assert (len(reading.rows("samples")), rules(reading)) == (2, ["unlisted-sample"])


def test_samples_are_made_from_their_keys_without_samp(cases):
    reading = Reading(cases / "files" / "no-samp-group.ags")
    assert sorted(reading.rows("samples")[["site", "depth_m"]].values.tolist()) == [["BH1", 1], ["BH1", 2]]


def test_a_stated_cu_and_cc_are_read(cases):
    assert sample_of(cases, "stated-cu.ags")[["cu", "cc"]].tolist() == [7, 2]


def test_two_limits_of_zero_are_non_plastic(cases):
    assert sample_of(cases, "zero-limits.ags").plasticity == "non_plastic"


def test_a_heading_given_twice_is_an_error(cases):
    (error,) = errors(Reading(cases / "files" / "heading-twice.ags"))
    assert "LLPL_LL" in error.message


def test_a_warning_cites_the_row_with_the_limits(db, cases):
    (warning,) = db.check(cases / "files" / "warning-row.ags").findings
    assert (warning.sheet, warning.row) == ("LLPL", 17)


def test_a_warning_on_a_density_cites_its_own_row(db):
    groups = group("SAMP"), group("LLPL", LIMITS, "40,20"), group("LPDN", "LPDN_PDEN[Mg/m3]", "3.65")
    (warning,) = db.check(write_ags(*groups)).findings
    assert (warning.sheet, warning.row) == ("LPDN", 14)


def test_a_measured_particle_density_outranks_an_assumed_one():
    assumed = group("LPDN", "LPDN_PDEN[Mg/m3]", "#2.65")
    measured = group("RESG", "RESG_PDEN[kg/m3] RESG_MIDD[Mg/m3] RESG_MADD[Mg/m3]", "2700,1.35,1.8")
    reading = read_ags(group("SAMP"), assumed, measured)
    sample = reading.rows("samples").iloc[0]
    columns = ["specific_gravity", "min_dry_density_mg_m3", "max_dry_density_mg_m3"]
    assert sample[columns].tolist() == [2.7, 1.35, 1.8]


def test_a_group_that_comes_twice_keeps_the_units_of_each():
    first = group("LDEN", "SPEC_REF LDEN_BDEN[kg/m3]", "A,1900")
    reading = read_ags(group("SAMP"), first, group("LDEN", "SPEC_REF LDEN_BDEN[Mg/m3]", "B,2.0"))
    assert reading.rows("specimens").bulk_density_mg_m3.tolist() == [1.9, 2.0]


def test_only_headings_with_values_are_named_as_left_out():
    limits = group("LLPL", f"{LIMITS} LLPL_425[%] LLPL_REM", "40,20,85,")
    (warning,) = Reading(write_ags(group("SAMP"), limits)).findings
    assert warning.message == "values were left out under LLPL_425."


def test_rows_padded_by_a_spreadsheet_are_read():
    lines = [*group("SAMP"), *group("LLPL", LIMITS, "40,20")]
    reading = Reading(write_ags([line + [""] * (12 - len(line)) for line in lines]))
    assert (len(reading.rows("samples")), reading.findings) == (1, [])


def test_ags4_is_read_from_a_workbook(db, cases):
    outcome = db.check(cases / "files" / "ags-in-a-workbook.xlsx")
    assert (outcome.added, outcome.findings) == ({"samples": 2, "specimens": 1}, [])


def test_a_faulty_cell_of_an_ags4_sheet_is_marked(db):
    book = openpyxl.Workbook()
    for line in [*group("SAMP"), *group("LLPL", LIMITS, "40,twenty")]:
        book.active.append(line)
    book.save("lab.xlsx")
    db.check("lab.xlsx", mark="marked.xlsx")
    sheet = openpyxl.load_workbook("marked.xlsx").active
    assert "twenty" in [cell.value for row in sheet for cell in row if cell.comment]
