import pytest
from deliveries import LAW, rules


def test_every_real_curve_is_stored(sands):
    assert sands.first_outcome.added == {"samples": 35, "specimens": 169, "tests": 169, "curve_points": 2096}


def test_the_real_curves_raise_only_the_known_warnings(sands):
    assert set(rules(sands.first_outcome)) == {"unusual", "gmax", "no-reference-strain", "poor-fit"}


def test_the_real_curves_give_the_plain_two_stage_fit(sands):
    expected = {"a1": 0.059, "b": 0.32, "c": -0.17, "a": 0.84}
    assert sands.coefficients(LAW)[0].values == pytest.approx(expected, rel=0.06)


def test_a_class_s_fit_is_found_whatever_its_letter_case(sands):
    (sand,) = sands.coefficients(LAW, soil_class="SAND")
    assert (sand.version, sand.soil_class, sand.synthetic) == (1, "sand", False)


def test_the_real_curves_determine_every_coefficient(sands):
    (sand,) = sands.coefficients(LAW, soil_class="sand")
    assert all(0 < coefficient.stderr < 0.15 for coefficient in sand.parameters.values())


def test_the_shipped_sets_are_what_the_public_data_give(sands):
    shipped = sands.coefficients("menq2003-gamma-ref", version="public-sands")[0]
    fitted = sands.coefficients("menq2003-gamma-ref", version=1)[0]
    assert shipped.values == pytest.approx(fitted.values, rel=1e-4)


def test_a_shipped_set_credits_its_data(sands):
    assert "Oztoprak" in sands.coefficients("menq2003-gamma-ref", version="public-sands")[0].credit


def test_the_refit_beats_the_yardstick_on_soils_left_out(sands):
    evidence = sands.coefficients("menq2003-gamma-ref", version=1)[0].evidence
    assert evidence["rmse"] < 0.82 * evidence["yardstick_rmse"]
