import numpy as np
import pandas as pd
import pytest
from deliveries import LAW, PLANTED, curves, deliver, rules, write
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import soildb
from soildb.calibration import run
from soildb.fitting.batch import Curves
from soildb.fitting.curve_forms import fit_all_forms, fit_hyperbola
from soildb.models.forms import FORMS


def scipy_squares(strain, ratio):
    fits = (
        least_squares(lambda p: 1 / (1 + (strain / np.exp(p[0])) ** p[1]) - ratio, [start, 0.9])
        for start in (-4, -1)
    )
    return 2 * min(fit.cost for fit in fits)


def test_the_real_curves_give_the_plain_two_stage_fit(sands, public):
    assert sands.first_outcome.added == {"samples": 35, "specimens": 169, "tests": 169, "curve_points": 2096}
    assert set(rules(sands.first_outcome)) == {"unusual", "gmax", "no-reference-strain", "poor-fit"}
    assert sands.coefficients(LAW)[0].values == pytest.approx(
        {"a1": 0.059, "b": 0.32, "c": -0.17, "a": 0.84}, rel=0.06
    )
    (sand,) = sands.coefficients(LAW, soil_class="SAND")
    assert (sand.version, sand.soil_class, sand.synthetic) == (1, "sand", False)
    assert all(0 < coefficient.stderr < 0.15 for coefficient in sand.parameters.values())


def test_every_real_curve_fits_as_well_as_scipy_does(sands, public):
    fits = sands.rows("curve_fits").pivot(index="specimen_id", columns="form", values="rmse")
    assert fits.shape == (169 - len(sands.first_outcome.suspects), 6)
    measured = pd.read_csv(public / "sand-curves" / "curve_points.csv")
    for test_id, points in measured[measured.test_id.isin(fits.index)].groupby("test_id"):
        reference = scipy_squares(points.shear_strain_pct.to_numpy(), points.g_over_gmax.to_numpy())
        assert fits.darendeli2001[test_id] ** 2 * len(points) <= reference * (1 + 1e-6)
    for richer in ("oztoprak-bolton2013", "amir-faryar2017", "borden1996"):
        assert (fits[richer] <= fits.darendeli2001 * (1 + 1e-9)).all()


@given(st.floats(0.003, 1), st.floats(0.5, 1.6), st.integers(5, 25), st.integers(0, 999))
def test_any_noisy_hyperbola_fits_as_well_as_scipy_does(gamma_ref, a, count, seed):
    strain = np.geomspace(1e-4, 3, count)
    ratio = 1 / (1 + (strain / gamma_ref) ** a) + np.random.default_rng(seed).normal(0, 0.02, count)
    assert fit_hyperbola(Curves(strain, ratio, np.array([count]))).squares[0] <= scipy_squares(
        strain, ratio
    ) * (1 + 1e-5)


@pytest.mark.parametrize(
    ("form", "planted"),
    [
        ("hardin-drnevich1972", {"gamma_ref_pct": 0.07}),
        ("oztoprak-bolton2013", {"gamma_ref_pct": 0.044, "a": 0.88, "gamma_e_pct": 0.0007}),
        ("amir-faryar2017", {"b1": 12, "b2": 0.9, "b3": 0.5, "b4": -0.1}),
        ("yokota1981", {"alpha": 15, "beta": 0.8}),
        ("borden1996", {"a": 40, "b": 1.1, "c": 0.6}),
    ],
)
def test_each_form_finds_its_own_parameters(form, planted):
    strain = np.geomspace(1e-4, 2, 30)
    fit = fit_all_forms(Curves(strain, FORMS[form].equation(strain, **planted), np.array([30])))[form]
    assert {name: values[0] for name, values in fit.parameters.items()} == pytest.approx(planted, rel=1e-3)


def test_versions_follow_the_data_and_never_change(either):
    first = deliver(either, curves(region="India/Assam"))
    assert {str(new.scope) for new in first.new_versions if new.model == LAW} == {
        f"class {name}{region}" for name in ("all", "sand") for region in ("", " in India", " in India/Assam")
    }
    assert {entry["model"] for entry in first.not_fitted} >= {"wichtmann2013-gamma-ref"}
    (version_1,) = either.history(LAW)
    assert deliver(either, curves(region="india/assam")).new_versions == either.calibrate().new_versions == []
    second = deliver(either, curves("K", seed=1, region="INDIA/Kerala"))
    assert {new.region for new in second.new_versions} == {None, "India", "INDIA/Kerala"}
    assert [found.version for found in either.history(LAW, region="India")] == [1, 2]
    assert either.history(LAW)[0] == version_1 and len(either.history(LAW, region="India/Assam")) == 1
    assert deliver(either, pd.DataFrame({"sample_id": ["S0"], "description": "Grey"})).new_versions == []


def test_the_order_of_rows_does_not_move_a_fit(db, tmp_path):
    other = soildb.open(tmp_path / "other.db")
    deliver(db, curves())
    deliver(other, curves().sample(frac=1, random_state=0))
    assert db.coefficients() == other.coefficients()


def test_a_scope_with_no_fit_is_answered_from_above_and_says_so(db):
    assert db.coefficients(LAW, soil_class="sand")[0].version == "published"
    assert db.coefficients("anbazhagan2025-mean-curve", soil_class="SM")[0].values["gamma_ref_pct"] == 0.039
    deliver(db, curves(soils=2, region="India"))
    (found,) = db.coefficients(LAW, soil_class="sp", region="india/Assam")
    assert (found.soil_class, found.region) == ("sand", "India") and "class SP in india/Assam" in found.notes[
        0
    ]
    assert "Did you mean 'India'" in db.coefficients(LAW, region="Indai")[0].notes[0]
    assert "needs fines_pct" in db.coefficients("wichtmann2013-gamma-ref")[0].notes[0]
    assert found.evidence["rmse"] is None and "too few" in found.evidence["note"]
    assert db.coefficients(LAW)[0].parent["version"] == "published"


def test_a_failed_fit_costs_nothing_and_is_finished_later(either, monkeypatch):
    refit = run.refit
    with monkeypatch.context() as patch:
        patch.setattr(
            run, "refit", lambda data, model, *rest: 1 / 0 if model.name == LAW else refit(data, model, *rest)
        )
        outcome = either.ingest(write("d", flat=curves(soils=2)))
    assert outcome.accepted and "fit-failed" in rules(outcome) and outcome.new_versions
    assert "the fit failed" in either.coefficients(LAW)[0].notes[0] and either.status()["pending"]
    assert {new.model for new in either.ingest("d").new_versions} == {LAW}
    assert not either.status()["pending"]


def _shift(found):
    return found.values["a1"] * 2 ** found.values["c"] / (PLANTED["a1"] * 2 ** PLANTED["c"])


def test_a_region_leans_on_its_parent_until_its_own_data_speak(db):
    deliver(db, curves(soils=24, sources=8, scatter=0.2))
    deliver(db, curves("thin", soils=1, stresses=[100], factor=1.4, scatter=0, region="Thin"))
    deliver(db, curves("rich", soils=5, stresses=[60, 250], factor=2, region="Rich"))
    thin, rich = (db.coefficients(LAW, region=name)[0] for name in ("Thin", "Rich"))
    (alone,) = db.coefficients(LAW, region="Thin", version="unpooled")
    assert 1.0 < _shift(thin) < 1.35 < _shift(alone) and thin.parent["version"] == 2
    assert _shift(rich) == pytest.approx(2, rel=0.12) and thin.local_share < rich.local_share
    assert thin.parameters["b"].status == "held" and thin.values["b"] == db.history(LAW)[1].values["b"]


def test_one_wild_curve_is_flagged_and_does_not_drag(db):
    deliver(db, pd.concat([curves(), curves("wild", soils=1, stresses=[400], factor=15)]))
    for model in (LAW, "stokoe1999-gamma-ref"):
        (found,) = db.coefficients(model)
        assert found.outliers == ["wild0-400"] and found.n_tests == 19
        assert found.values["b"] == pytest.approx(PLANTED["b"], abs=0.06)


def test_the_mean_curve_s_bounds_hold_its_curves(db):
    deliver(db, curves())
    (found,) = db.coefficients("anbazhagan2025-mean-curve")
    own = db.rows("curves").gamma_ref_pct
    assert [found.values[f"gamma_ref_pct_{side}"] for side in ("lower", "upper")] == pytest.approx(
        [own.min(), own.max()], rel=0.1
    )


def test_left_out_evidence_matches_true_refits(db):
    deliver(db, curves(soils=12, sources=6, scatter=0.3))
    points = (
        db.rows("joined_points")
        .merge(db.rows("curves")[["specimen_id", "sample_id"]])
        .merge(db.rows("samples"))
    )
    fits = db.rows("curves").merge(db.rows("samples"))
    misses = []
    for source, own in points.groupby("source"):
        rest = fits[fits.source != source]
        design = [
            np.column_stack([np.ones(len(r)), np.log(r.mean_stress_kpa), np.log(r.cu)]) for r in (rest, own)
        ]
        gamma_ref = np.exp(design[1] @ np.linalg.lstsq(design[0], np.log(rest.gamma_ref_pct))[0])
        misses += list(
            1 / (1 + (own.shear_strain_pct / gamma_ref) ** np.exp(np.log(rest.curvature).mean()))
            - own.g_over_gmax
        )
    evidence = db.coefficients(LAW)[0].evidence
    assert evidence["left_out"] == "sources" and evidence["rmse"] == pytest.approx(
        np.sqrt(np.mean(np.square(misses))), rel=0.01
    )


def test_the_shipped_sets_are_what_the_public_data_give(sands):
    shipped, fitted = (
        sands.coefficients("menq2003-gamma-ref", version=name)[0] for name in ("public-sands", 1)
    )
    assert shipped.values == pytest.approx(fitted.values, rel=1e-4) and "Oztoprak" in shipped.credit
    assert fitted.evidence["rmse"] < 0.82 * fitted.evidence["yardstick_rmse"]
