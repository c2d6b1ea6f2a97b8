"""Doubtful tests are stored and shown, and wait for a person."""

import numpy as np
import pandas as pd
import pytest
from deliveries import LAW, STRAINS, curves, deliver, rules, write

import soildb


def _one_test(name="N", **changes):
    """An ordinary sand, with some columns multiplied or replaced."""
    rows = curves(name, soils=1, stresses=[100], void_ratio=0.7, gmax_mpa=90.0, relative_density_pct=60.0)
    rows["damping_pct"] = 0.8 + 18 * (1 - rows.g_over_gmax.clip(upper=1)) ** 1.5
    return rows.assign(**changes)


def _in_fractions():
    return _one_test(shear_strain_pct=STRAINS / 100)


def _uses(database):
    return database.rows("tests").set_index("test_id").use.to_dict()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shear_strain_pct": STRAINS / 100}, "Are its strains fractions"),
        ({"shear_strain_pct": STRAINS * 100}, "100 times too large"),
        ({"shear_strain_pct": STRAINS / 1000, "g_over_gmax": 0.99}, "Are they fractions"),
        ({"damping_pct": lambda rows: rows.damping_pct / 100}, "Is it a fraction"),
        ({"damping_pct": lambda rows: rows.damping_pct + 4}, "apparatus"),
        ({"mean_stress_kpa": 0.1}, "Is it in MPa"),
        ({"mean_stress_kpa": 100_000}, "Is it in Pa"),
        ({"mean_stress_kpa": 0.1, "volumetric_water_content": 0.1}, "Is it in MPa"),
        ({"mean_stress_kpa": 4}, "in bar"),
        ({"mean_stress_kpa": 2090}, "psf"),
        (
            {
                "shear_strain_pct": STRAINS * 100,
                "shear_modulus_mpa": lambda rows: 90 * rows.g_over_gmax,
                "g_over_gmax": None,
                "gmax_mpa": None,
            },
            "100 times too large",
        ),
        ({"gmax_mpa": 90_000}, "a rock's"),
        ({"gmax_mpa": 0.09}, "GPa"),
        ({"relative_density_pct": 0.6}, "relative density"),
    ],
)
def test_a_wrong_unit_makes_a_test_suspect(db, changes, cause):
    outcome = deliver(db, _one_test(**changes))
    (test,) = db.rows("tests").itertuples()
    assert test.use == "suspect"
    assert cause in test.use_reason
    assert outcome.new_versions == []


@pytest.mark.parametrize("factor", [0.2, 0.5, 2, 5])
def test_a_soil_that_merely_differs_is_used(db, factor):
    assert deliver(db, curves(soils=6, factor=factor), calibrate=False).suspects == []


def test_check_names_the_suspects_and_stores_nothing(db):
    outcome = db.check(write("d", flat=_in_fractions()))
    assert [suspect["test_id"] for suspect in outcome.suspects] == ["N0-100"]
    assert db.last_revision() == 0


def test_a_suspect_s_points_are_shown_with_why_they_are_left_out(db):
    deliver(db, _in_fractions())
    points = db.rows("joined_points")
    assert points.left_out_because.tolist() == ["the test is suspect"] * len(STRAINS)
    assert not points.in_modulus_fits.any()


def test_a_confirmed_test_enters_the_fits(either):
    deliver(either, pd.concat([curves(soils=1), _in_fractions()]))
    either.confirm("N0-100", reason="The soil is like that")
    assert _uses(either)["N0-100"] == "confirmed"
    assert [each.n_tests for each in either.history(LAW)] == [3, 4]
    assert all(result["ok"] for result in either.verify(LAW))


def test_the_command_confirms_several_tests_in_one_revision(db, cli):
    deliver(db, pd.concat([_in_fractions(), _one_test("M", mean_stress_kpa=0.1)]), calibrate=False)
    assert cli("confirm", "N0-100", "M0-100", "--reason", "Seen", "--json").json["revision"] == 2
    assert set(_uses(db).values()) == {"confirmed"}


@pytest.mark.parametrize(("test", "cause"), [("N0-100", "not suspect"), ("N0-10", "Did you mean 'N0-100'")])
def test_only_a_suspect_can_be_confirmed(db, test, cause):
    deliver(db, _one_test(), calibrate=False)
    with pytest.raises(soildb.SoilDBError, match=cause):
        db.confirm(test, reason="Seen")


def test_a_confirmation_can_be_retracted(db):
    deliver(db, _in_fractions(), calibrate=False)
    db.confirm("N0-100", reason="Seen", calibrate=False)
    db.retract("revision", 2, reason="A slip", calibrate=False)
    assert _uses(db) == {"N0-100": "suspect"}


def test_a_retracted_confirmation_can_be_restored(db):
    deliver(db, _in_fractions(), calibrate=False)
    db.confirm("N0-100", reason="Seen", calibrate=False)
    db.retract("revision", 2, reason="A slip", calibrate=False)
    db.restore("revision", 2, reason="No slip", calibrate=False)
    assert _uses(db) == {"N0-100": "confirmed"}


def test_a_soft_soil_at_a_very_low_stress_is_used(db):
    assert deliver(db, _one_test(mean_stress_kpa=4, gmax_mpa=20.0), calibrate=False).suspects == []


def test_an_unconfined_unsaturated_test_enters_no_law_of_stress(db):
    deliver(db, pd.concat([curves(soils=1), _one_test(mean_stress_kpa=0.05, suction_kpa=30)]))
    assert db.coefficients(LAW)[0].n_tests == 3


def test_a_confirmation_outlasts_a_retraction_and_restoring(db):
    deliver(db, _in_fractions(), calibrate=False)
    db.confirm("N0-100", reason="Seen", calibrate=False)
    db.retract("test", "N0-100", reason="Leak", calibrate=False)
    db.restore("test", "N0-100", reason="No leak", calibrate=False)
    assert _uses(db) == {"N0-100": "confirmed"}


def test_a_confirmation_does_not_cover_other_numbers(db):
    deliver(db, _one_test(gmax_mpa=1500.0), calibrate=False)
    db.confirm("N0-100", reason="Cemented", calibrate=False)
    deliver(db, _one_test(gmax_mpa=90_000.0), replace=True, calibrate=False)
    assert _uses(db) == {"N0-100": "suspect"}


def test_a_correction_lifts_the_doubt(db):
    deliver(db, _one_test(gmax_mpa=90_000.0), calibrate=False)
    deliver(db, _one_test(), replace=True, calibrate=False)
    assert _uses(db) == {"N0-100": "used"}


def test_strains_as_fractions_move_no_clay(db, cases):
    for name in ("1-clay", "2-fat-clay", "5-clay-deep"):
        db.ingest(cases / "fits" / f"{name}.csv")
    outcome = db.ingest(cases / "fits" / "6-strain-as-fraction.csv")
    assert [suspect["test_id"] for suspect in outcome.suspects] == ["C30-200-ctx", "C30-200-rc"]
    assert outcome.new_versions == []


def test_the_apparatus_s_damping_is_suspect(db, cases):
    assert len(db.ingest(cases / "fits" / "apparatus-damping.csv").suspects) == 1


def test_few_real_curves_are_suspect(sands):
    assert np.mean(sands.rows("tests").use == "suspect") <= 0.03


@pytest.mark.parametrize("folder", ["sand-damping", "sand-gmax", "cyclic-triaxial"])
def test_no_other_real_test_is_suspect(db, public, folder):
    assert db.check(public / folder).suspects == []


@pytest.mark.parametrize(
    ("stored", "delivered", "is_warned"),
    [
        ("measured", "synthetic", True),
        ("synthetic", "digitised", True),
        ("synthetic", "synthetic", False),
        ("measured", "digitised", False),
    ],
)
def test_mixing_synthetic_and_measured_data_is_warned_of(db, stored, delivered, is_warned):
    deliver(db, _one_test(origin=stored), calibrate=False)
    outcome = db.check(write("second", flat=_one_test("M", origin=delivered)))
    assert ("mixed-origins" in rules(outcome)) == is_warned


@pytest.mark.parametrize(("first", "corrected", "use"), [("CL", "SP", "suspect"), ("SP", "CL", "used")])
def test_a_sample_s_tests_are_judged_again_when_its_class_is_corrected(db, first, corrected, use):
    rows = curves(soils=1, stresses=[100])[
        ["sample_id", "mean_stress_kpa", "shear_strain_pct", "g_over_gmax"]
    ]
    deliver(db, rows.assign(uscs=first, damping_pct=6 + 15 * (1 - rows.g_over_gmax)), calibrate=False)
    db.ingest(write("class", samples=f"sample_id,uscs\nS0,{corrected}\n"), replace=True, calibrate=False)
    assert db.rows("tests").use.tolist() == [use]
