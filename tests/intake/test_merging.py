"""Delivered rows against the stored ones."""

import pytest
from deliveries import curves, deliver, errors, rules, write


def with_a_repeated_strain():
    rows = curves(soils=2)
    rows.loc[1, "shear_strain_pct"] = rows.shear_strain_pct[0]
    return rows


def test_only_the_new_rows_of_a_longer_file_are_added(db):
    rows = with_a_repeated_strain()
    deliver(db, rows.iloc[:-3], calibrate=False)
    assert deliver(db, rows, calibrate=False).added == {"curve_points": 3}


def test_the_same_rows_again_change_nothing(either):
    rows = with_a_repeated_strain()
    deliver(either, rows, calibrate=False)
    for again in (rows.sample(frac=1, random_state=1), rows.drop(columns="cu").iloc[5:20]):
        outcome = deliver(either, again, "other", calibrate=False)
        assert (outcome.revision, outcome.added, outcome.findings) == (None, {}, [])


def test_points_in_two_files_count_once(db):
    twice = db.ingest(write("twice", one=curves("N", 1), two=curves("N", 1)), calibrate=False)
    assert twice.added["curve_points"] == 39


@pytest.mark.parametrize("column", ["cu", "g_over_gmax"])
def test_a_stored_value_is_not_changed_unasked(db, column):
    rows = curves(soils=1)
    deliver(db, rows, calibrate=False)
    rows.loc[rows.index if column == "cu" else [4], column] *= 1.02
    (error,) = errors(db.ingest(write("d", flat=rows)))
    assert (error.rule, error.column) == ("conflict", column)
    assert "--replace" in error.message


def test_a_gap_in_a_stored_row_may_be_filled(db):
    deliver(db, curves(soils=1), calibrate=False)
    outcome = db.ingest(write("good", samples="sample_id,cc\nS0,1.1\n"), calibrate=False)
    assert rules(outcome) == ["filled-in"]
    assert db.rows("samples")[["cu", "cc"]].values.tolist() == [[1.5, 1.1]]


def test_a_gap_may_not_be_filled_with_what_the_stored_values_rule_out(db):
    deliver(db, curves(soils=1), calibrate=False)
    assert errors(db.check(write("bad", samples="sample_id,cc\nS0,9\n")))[0].column == "cc"


@pytest.fixture
def stored_curve(db):
    rows = curves(soils=1, stresses=[100]).drop(columns="test_id")
    deliver(db, rows, calibrate=False)
    return rows


def test_a_rounded_copy_of_stored_points_is_queried(db, stored_curve):
    strains = [float(f"{strain:.3g}") for strain in stored_curve.shear_strain_pct]
    assert rules(db.check(write("rounded", flat=stored_curve.assign(shear_strain_pct=strains)))) == [
        "same-points"
    ]


def test_a_correction_that_would_sit_beside_the_stored_test_is_queried(db, stored_curve):
    moved = write("moved", flat=stored_curve.assign(mean_stress_kpa=150))
    assert "not-replaced" in rules(db.check(moved, replace=True))


def test_a_correction_shows_old_against_new_and_can_be_undone(either):
    rows = curves(soils=1, site="Pit 1")
    deliver(either, rows, calibrate=False)
    fixed = rows.assign(cu=2.5, site=None)
    fixed.loc[3, "g_over_gmax"] = 0.96
    outcome = deliver(either, fixed, replace=True, calibrate=False)
    changes = [(change["column"], change["old"], change["new"]) for change in outcome.changes]
    assert changes == [
        ("site", "Pit 1", None),
        ("cu", 1.5, 2.5),
        ("g_over_gmax", pytest.approx(rows.g_over_gmax[3]), 0.96),
    ]
    assert len(either.rows("curve_points")) == 39
    either.retract("revision", 2, reason="the first was right", calibrate=False)
    assert deliver(either, rows, calibrate=False).added == {}
