"""The stresses, moduli and records of AGS4's resonant column and cyclic triaxial groups."""

import numpy as np
import pytest
from ags4_files import Reading, group, ingest_ags, read_ags, write_ags
from deliveries import errors, rules

COLUMN = [group("SAMP"), group("RESG")]
CELL = [group("SAMP"), group("CTRG", "CTRG_TYPE", "CIUC")]
POINT = "RESD_TESN RESD_MNUM RESD_AVSS[%] RESD_SM[MPa]"
CURVE = group("RESD", POINT, "1,1,0.0005,100", "1,2,0.05,50")


def points_by_stress(reading):
    points = reading.rows("curve_points")[["test_id"]].merge(reading.rows("tests"))
    return points.mean_stress_kpa.value_counts().to_dict()


def test_a_curve_is_at_the_stress_of_its_own_rows(cases):
    reading = Reading(cases / "files" / "stage-numbers-differ.ags")
    assert points_by_stress(reading) == {100: 5, 400: 5}


def test_one_test_number_may_span_several_stresses():
    rows = ["1,1,0.0005,100,100", "1,2,0.05,50,101", "1,3,0.0005,200,400", "1,4,0.0006,70,50"]
    reading = read_ags(*COLUMN, group("RESD", f"{POINT} RESD_MEES[kPa]", *rows))
    assert points_by_stress(reading) == {50: 1, 100: 2, 400: 1}


def test_cell_pressures_alone_tell_stages_apart_with_a_warning():
    rows = ["1,1,0.0005,100,100", "1,2,0.0005,200,400"]
    reading = read_ags(*COLUMN, group("RESD", f"{POINT} RESD_CELL[kPa]", *rows))
    assert points_by_stress(reading) == {100: 1, 400: 1}
    assert "total-stress" in rules(reading)


def test_a_stress_that_falls_as_strain_grows_stays_one_curve_with_a_warning():
    rows = ["1,1,0.0005,100,100", "1,2,0.01,80,94", "1,3,0.05,50,85"]
    reading = read_ags(*COLUMN, group("RESD", f"{POINT} RESD_MEES[kPa]", *rows))
    assert points_by_stress(reading) == {100: 3}
    assert "stress-falls" in rules(reading)


def test_a_curve_takes_the_void_ratio_of_the_stage_at_its_stress():
    stages = group("RESC", "RESC_TESN RESC_MNES[kPa] RESC_INCE", "1,50,0.8", "2,200,0.7")
    reading = read_ags(*COLUMN, stages, group("RESD", f"{POINT} RESD_MEES[MPa]", "1,1,0.0005,100,0.2"))
    assert reading.rows("curve_points")[["test_id"]].merge(reading.rows("tests")).void_ratio.tolist() == [0.7]


# Each is an axial stress of 300 kPa and a radial one of 150.
@pytest.mark.parametrize(
    "groups",
    [
        [*COLUMN, group("RESC", "RESC_TESN RESC_EASC[MPa] RESC_ERSC[kPa]", "1,0.3,150")],
        [*COLUMN, group("RESC", "RESC_TESN RESC_MNES[kPa] RESC_DEVS[kPa]", "1,200,150")],
        [*COLUMN, group("RESC", "RESC_TESN RESC_ERSC[kPa] RESC_SHRS[kPa]", "1,150,75")],
        [
            *COLUMN,
            group("RESD", f"{POINT} RESD_CELL[kPa] RESD_BP[kPa] RESD_AXL[kPa]", "1,1,0.001,99,450,300,600"),
        ],
        [*COLUMN, CURVE, group("RESP", "RESD_TESN RESD_MNUM RESP_EASC[kPa] RESP_ERSC[kPa]", "1,1,300,150")],
        [*CELL, group("CTRC", "CTRC_TESN CTRC_ASE[kPa] CTRC_RTOE", "1,300,0.5")],
        [*CELL, group("CTRC", "CTRC_TESN CTRC_CELL[kPa] CTRC_BACF[kPa] CTRC_DEVE[kPa]", "1,450,300,150")],
    ],
)
def test_each_form_of_a_stress_state_gives_the_same(groups):
    reading = read_ags(*groups)
    assert reading.rows("tests")[["mean_stress_kpa", "kc"]].values.tolist() == [pytest.approx([200, 0.5])]


def test_stresses_that_disagree_are_queried():
    stage = group("RESC", "RESC_TESN RESC_EASC[kPa] RESC_ERSC[kPa] RESC_MNES[kPa]", "1,300,150,225")
    assert rules(Reading(write_ags(*COLUMN, stage))) == ["stresses-differ"]


def test_a_stress_that_is_no_number_is_an_error():
    stage = group("RESC", "RESC_TESN RESC_EASC[kPa] RESC_ERSC[kPa]", "1,3OO,150")
    assert [error.column for error in errors(Reading(write_ags(*COLUMN, stage)))] == ["RESC_EASC"]


def test_an_unknown_heading_is_named(cases):
    (warning,) = Reading(cases / "files" / "unread-headings.ags").findings
    assert "RESD_DAMP (did you mean RESD_DMP?)" in warning.message


def test_a_bender_element_across_the_specimen_normalises_nothing(db):
    stage = group("RESC", "RESC_TESN RESC_MNES[kPa] RESC_BEAX RESC_SMGM[MPa]", "1,100,hh,125")
    ingest_ags(db, *COLUMN, stage, CURVE)
    assert db.rows("curves").gmax_mpa.tolist() == [100]


def test_a_bender_element_along_the_specimen_is_a_test_of_its_own():
    headings = "RESC_TESN RESC_MNES[kPa] RESC_BEAX RESC_DBTE[mm] RESC_MAT[s]"
    reading = read_ags(*COLUMN, group("RESC", headings, "1,100,Svh,100,0.0004"), CURVE)
    bender = reading.rows("tests").set_index("kind").loc["be"]
    assert bender[["mean_stress_kpa", "travel_length_mm", "travel_time_ms"]].tolist() == [100, 100, 0.4]


def test_resp_and_ldyn_are_read(cases):
    reading = Reading(cases / "files" / "bender-gmax.ags")
    tests = reading.rows("tests").set_index("kind")
    assert tests.loc["rc", ["gmax_mpa", "kc"]].tolist() == [100, 0.5]
    assert tests.loc["be", ["gmax_mpa", "vs_m_s"]].tolist() == [100, 230]


def test_damping_that_only_resp_has_is_each_points():
    reading = read_ags(*COLUMN, CURVE, group("RESP", "RESD_TESN RESD_MNUM RESP_DAMP[%]", "1,1,1.5", "1,2,9"))
    assert reading.rows("curve_points").damping_pct.tolist() == [1.5, 9]


def test_resp_alone_gives_a_gmax_at_each_stress():
    headings = "RESD_TESN RESD_MNUM RESP_SMOD[MPa] RESP_SSTR[kPa]"
    reading = read_ags(*COLUMN, group("RESP", headings, "1,1,80,100", "1,2,160,400"))
    assert reading.rows("tests")[["mean_stress_kpa", "gmax_mpa"]].values.tolist() == [[100, 80], [400, 160]]


def test_a_stress_with_no_unit_may_be_given_one():
    path = write_ags(*COLUMN, group("RESC", "RESC_TESN RESC_MNES", "1,0.2"))
    reading = Reading(path, units={"RESC_MNES": "MPa"})
    assert reading.rows("tests").mean_stress_kpa.tolist() == [200]


def test_a_stage_has_its_own_size_density_and_void_ratio():
    headings = "RESC_TESN RESC_CHGT[mm] RESC_CDIA[mm] RESC_CMC[%] RESC_CDDN[Mg/m3]"
    general = group("RESG", "RESG_PDEN[Mg/m3]", "2.7")
    reading = read_ags(group("SAMP"), general, group("RESC", headings, "1,98,49,20,1.5"))
    columns = ["stage_height_mm", "stage_diameter_mm", "stage_density_mg_m3", "void_ratio"]
    assert reading.rows("tests")[columns].iloc[0].tolist() == pytest.approx([98, 49, 1.8, 0.8])


def test_pore_pressure_is_over_the_lateral_stress(cases):
    reading = Reading(cases / "files" / "anisotropic-ru.ags")
    assert reading.rows("ctx_cycles").pore_pressure_ratio.max() == pytest.approx(0.98, abs=0.001)


def test_saturation_after_back_pressure_is_not_that_as_set_up(db, cases):
    assert "phase-relations" not in rules(db.check(cases / "files" / "saturated-later.ags"))


def record(cycles, per_cycle=40):
    """Ellipses of E = 60 MPa and D = 10 %, a reading each second, with r_u rising by 0.05 a cycle."""
    rows = []
    for number in range(max(cycles) * per_cycle + 1):
        turns = number / per_cycle
        cycle = max(int(np.ceil(turns)), 1)
        strain_pct = 0.1 * np.sin(2 * np.pi * turns)
        stress_kpa = 60 * np.sin(2 * np.pi * turns + np.arcsin(0.2))
        time = f"2024-05-02T10:{number // 60:02}:{number % 60:02}"
        if cycle in cycles:
            rows.append(f"1,{cycle},{time},{strain_pct:.5f},{stress_kpa:.3f},{300 + 5 * turns}")
    stage = group("CTRC", "CTRC_TESN CTRC_MNSE[kPa] CTRC_BACF[kPa]", "1,100,300")
    headings = "CTRC_TESN CTRP_CYC CTRD_TIME CTRD_EAS[%] CTRD_DEV[kPa] CTRD_BPWP[kPa]"
    return [*CELL, stage, group("CTRD", headings, *rows)]


def test_readings_are_reduced_to_cycles(db):
    ingest_ags(db, *record([1, 2, 3]))
    second = db.rows("ctx_cycles").iloc[1]
    columns = ["shear_modulus_mpa", "damping_pct", "pore_pressure_ratio"]
    assert second[columns].tolist() == pytest.approx([20, 10, 0.1], rel=0.04)


def test_readings_after_a_missing_cycle_are_left_out_with_a_warning():
    reading = Reading(write_ags(*record([1, 2, 10])))
    assert len(reading.rows("ctx_readings")) == 81
    assert "incomplete-record" in rules(reading)


def test_a_reading_or_two_a_cycle_refuse_nothing(db):
    outcome = db.check(write_ags(*record([1, 2, 3], per_cycle=2)))
    assert (outcome.accepted, rules(outcome)) == (True, ["incomplete-record"])


def test_a_bender_element_keeps_its_own_gmax_beside_the_column_s():
    stage = group("RESC", "RESC_TESN RESC_MNES[kPa] RESC_SMGM[MPa]", "1,100,130")
    derived = group("RESP", "RESD_TESN RESD_MNUM RESP_SMOD[MPa]", "1,1,101", "1,2,101")
    tests = read_ags(*COLUMN, stage, CURVE, derived).rows("tests")
    assert dict(zip(tests.kind, tests.gmax_mpa, strict=True)) == {"be": 130, "rc": 101}


def test_measurement_numbers_may_start_again_at_each_stress():
    rows = ["1,1,0.0005,100,100", "1,2,0.05,50,", "1,1,0.0005,200,400", "1,2,0.05,120,"]
    reading = read_ags(*COLUMN, group("RESD", f"{POINT} RESD_MEES[kPa]", *rows))
    assert points_by_stress(reading) == {100: 2, 400: 2}


@pytest.mark.parametrize(
    ("code", "drainage"), [("CAU", "undrained"), ("CD", "drained"), ("CK0UE", "undrained")]
)
def test_the_type_of_a_triaxial_test_gives_its_drainage(code, drainage):
    stage = group("CTRC", "CTRC_TESN CTRC_MNSE[kPa]", "1,100")
    reading = read_ags(group("SAMP"), group("CTRG", "CTRG_TYPE", code), stage)
    assert reading.rows("tests").drainage.tolist() == [drainage]


def test_a_bad_cell_of_resp_costs_only_its_sample(db):
    samples = group("SAMP", "SAMP_REF SAMP_ID", "1,S1", "2,S2")
    limits = group("LLPL", "SAMP_REF SAMP_ID LLPL_LL[%]", "2,S2,40")
    derived = group("RESP", "RESD_TESN RESD_MNUM RESP_SMRA", "1,1,1", "1,2,x")
    path = write_ags(samples, limits, group("RESG"), CURVE, derived)
    outcome = db.ingest(path, calibrate=False, rejects="rejected")
    assert (outcome.skipped_samples, outcome.added) == (["S1"], {"samples": 1})


def test_an_ambiguous_key_costs_only_its_row(db, tmp_path):
    samples = group("SAMP", "SAMP_REF SAMP_ID", "1,S1", "2,S2")
    limits = group("LLPL", "SAMP_REF SAMP_ID LLPL_LL[%]", ",,50", "2,S2,40")
    db.ingest(write_ags(samples, limits), calibrate=False, rejects=tmp_path / "rejected")
    assert db.rows("samples").liquid_limit_pct.tolist() == [40]
    assert "more than one sample" in (tmp_path / "rejected" / "original.findings.txt").read_text()
