"""The papers' models find the coefficients that were planted in noisy tests, through `ingest`."""

import numpy as np
import pandas as pd
import pytest
from deliveries import LAW, STRAINS, curves, deliver, write

from soildb.calibration import run
from soildb.models import MODELS, dong2018
from soildb.models.forms import hyperbola

BAYAT = {"b1": 0.08, "b2": 0.45, "b3": 0.009, "b4": 0.03, "c1": 0.9, "c2": 1.0}
DMIN = {"d1": 0.015, "d2": 0.1, "d3": -0.2}
DARENDELI = {"phi1": 0.05, "phi2": 0.0015, "phi3": 0.2, "phi4": 0.45, "a": 0.85}
PLANTED = {
    "anbazhagan2025-mean-curve": {"gamma_ref_pct": 0.04, "a": 0.9},
    "anbazhagan2025-gamma-ref": {"a1": 0.08, "b": 0.4, "c": -0.35, "a": 0.9},
    "anbazhagan2025-gamma-ref-density": {
        "a1": 0.05,
        "a1_rd": 0.0005,
        "b": 0.6,
        "b_rd": -0.002,
        "c": -0.4,
        "a": 0.85,
    },
    "stokoe1999-gamma-ref": {"a": 0.04, "b": 0.35, "curvature": 0.85},
    "menq2003-gamma-ref": {
        "a": 0.09,
        "b": -0.4,
        "c": 0.4,
        "d": -0.1,
        "curvature": 0.9,
        "curvature_slope": 0.05,
    },
    "senetakis2013-gamma-ref": {"a": 0.1, "b": -0.15, "c": 0.5, "curvature": 0.9},
    "wichtmann2013-gamma-ref": {"a": 0.05, "b": -0.4, "c": 0.5, "d": 0.5, "e": 0.1, "curvature": 0.9},
    "chen2019-gamma-ref": {"a": 0.4, "b": -2.83, "c": 0.04, "curvature": 0.9},
    "bayat2020-gmax": {"a1": 260, "a2": -3, "a3": 0.48, "a4": 2.97, "a5": 14.09, "a6": 0.25},
    "bayat2020-gamma-ref": {name: BAYAT[name] for name in ("b1", "b2", "b3", "b4")},
    "bayat2020-modulus": BAYAT,
    "bayat2020-dmin": DMIN,
    "bayat2020-damping": BAYAT | DMIN | {"e1": 0.06, "e2": -0.24, "e3": 0.18},
    "kumar-gmax": {"A": 700, "n": 0.55},
    "hardin-gmax": {"A": 7000, "B": 2.2, "n": 0.45},
    "power-law-gmax": {"A": 60, "n": 0.55, "x": -1.1, "c": -0.2},
    "kumar-damping": {"A": 35, "b": -0.25, "c": 0.45},
    "darendeli2001-modulus": DARENDELI,
    "darendeli2001-damping": DARENDELI
    | {
        "phi6": 1.1,
        "phi7": 0.02,
        "phi8": -0.1069,
        "phi9": -0.2,
        "phi10": 0.2,
        "phi11": 0.5,
        "phi12": -0.0057,
    },
    "dong2018-xi": {"slope": -2.0, "intercept": 5.0},
    "dong2018-eta": {"slope": 0.13},
    "dong2018-m": {"slope": 0.15, "intercept": 2.0},
}
# What these tests leave undetermined; each is planted at its published value.
MAY_BE_HELD = {"a5", "a4", "b3", "b4", "e", "d", "phi8", "phi12"}


def _tests(model, values):
    rng, parts = np.random.default_rng(5), []
    for soil in range(24):
        properties = {
            "sample_id": f"S{soil}",
            "origin": "synthetic",
            "cu": rng.uniform(1.3, 9),
            "d50_mm": rng.uniform(0.2, 4),
            "fines_pct": rng.choice([0, 2, 20]),
            "plasticity_index_pct": rng.choice([0, 15, 50]) * ("darendeli" in model.name),
        }
        for number, stress in enumerate((40, 120, 450)):
            x = properties | {
                "specimen_id": f"S{soil}-{number}",
                "mean_stress_kpa": stress,
                "void_ratio": rng.uniform(0.45, 1),
                "relative_density_pct": rng.uniform(15, 95),
                "kc": rng.choice([0.5, 1, 1.5]),
                "ocr": rng.choice([1, 2, 6]),
                "frequency_hz": rng.choice([0.5, 5, 40]),
                "preparation": "wet_tamping",
            }
            inputs = x | {"preparation_factor": 1.2, "cycles": 10, "shear_strain_pct": np.r_[1e-5, STRAINS]}
            found = {name: equation(inputs, values) for name, equation in model.outputs.items()}
            if model.quantity in ("gmax_mpa", "dmin_pct"):
                parts.append(
                    pd.DataFrame([x | {model.quantity: found[model.quantity] * rng.lognormal(0, 0.02)}])
                )
                continue
            strain = inputs["shear_strain_pct"]
            points = {name: found[name] for name in ("g_over_gmax", "damping_pct") if name in found}
            if model.quantity == "gamma_ref_pct":
                points["g_over_gmax"] = hyperbola(strain, found["gamma_ref_pct"])
            elif model.quantity == "damping_pct" and len(model.regressions) > 1:
                points["g_over_gmax"] = MODELS[model.name.replace("damping", "modulus")].outputs[
                    "g_over_gmax"
                ](inputs, values)
            noisy = {
                name: np.minimum(column * rng.lognormal(0, 0.015, len(strain)), 90)
                for name, column in points.items()
            }
            parts.append(pd.DataFrame(x | {"shear_strain_pct": strain} | noisy))
    return pd.concat(parts).drop(columns=["d50_mm"] * ("bayat" not in model.name))


def _soils(model, values):
    rng = np.random.default_rng(5)
    x = {"lu_n": rng.uniform(1.3, 2.2, 24), "lu_theta_a_max": rng.uniform(0.01, 0.15, 24)}
    measured = model.outputs[model.quantity](x, values) * rng.normal(1, 0.02, 24)
    return pd.DataFrame({"sample_id": range(24), "origin": "synthetic", **x, model.quantity: measured})


@pytest.mark.parametrize("name", PLANTED)
def test_planted_coefficients_come_back_within_their_errors(db, name, monkeypatch):
    model, planted = MODELS[name], PLANTED[name]
    monkeypatch.setattr(run, "MODELS", {name: model})  # The others would only take time.
    deliver(db, (_soils if "dong" in name else _tests)(model, planted))
    (found,) = db.coefficients(name)
    assert found.version == 1 and found.synthetic
    for parameter, value in planted.items():
        coefficient = found.parameters[parameter]
        if coefficient.status == "held":
            assert parameter in MAY_BE_HELD and coefficient.note
        elif parameter in ("e1", "e2", "e3"):  # Their errors take the fit of G/Gmax before them as exact.
            assert coefficient.value == pytest.approx(value, abs=0.003), parameter
        else:
            assert abs(coefficient.value - value) < 3.5 * coefficient.stderr + 0.005 * abs(value), parameter
    assert found.r2 > 0.9


def test_one_soil_s_eta_xi_and_m_come_back_from_its_moduli(either):
    lu = {"theta_s": 0.48, "theta_a_max": 0.06, "alpha": 0.05, "N": 1.7, "M": 0.1}
    suction_kpa, rng = np.geomspace(1, 2e5, 30), np.random.default_rng(1)
    theta = dong2018.water_content(suction_kpa, lu)
    retention = pd.DataFrame(
        {
            "sample_id": "U",
            "suction_kpa": suction_kpa,
            "volumetric_water_content": theta + rng.normal(0, 5e-4, 30),
        }
    )
    rows = []
    for at in (4, 7, 9, 11, 14):
        stress_kpa = 10 + suction_kpa[at] * (theta[at] - 0.06) / 0.42
        for strain in (1e-6, 1e-3, 1e-2):
            ratio = 1 / (1 + (strain / (0.05 * stress_kpa * 0.006 * theta[at] ** 1.5)) ** 1.6)
            state = {
                "mean_stress_kpa": 10,
                "volumetric_water_content": theta[at],
                "shear_strain_pct": 100 * strain,
            }
            rows.append(
                {
                    "sample_id": "U",
                    "specimen_id": "cake",
                    **state,
                    "shear_modulus_mpa": 40 * ratio * rng.normal(1, 0.005),
                }
            )
    assert either.ingest(write("d", moduli=pd.DataFrame(rows), retention_points=retention)).accepted
    assert either.rows("retention_fits").parameters[0] == pytest.approx(lu, rel=0.06)
    assert either.rows("water_content_fits").parameters[0] == pytest.approx(
        {"eta": 0.006, "xi": 1.5, "m": 1.6}, rel=0.06
    )
    assert either.coefficients("dong2018-m")[0].n_soils == 1
    soil = {"sample_id": "U", "mean_stress_kpa": 10, "volumetric_water_content": theta[14]}
    answer = either.predict(soil | {"shear_strain_pct": 1.0})
    assert answer.used[0]["model"] == "dong2018-water-content"
    assert answer.rows.g_over_gmax[0] == pytest.approx(ratio, rel=0.05)
    assert any("to hold its peak" in warning for warning in either.curve(soil).warnings)


def test_what_the_data_cannot_determine_is_held_and_says_why(db):
    deliver(db, curves(cu=2.0))
    (found,) = db.coefficients(LAW)
    assert (found.parameters["c"].status, found.parameters["c"].value) == ("held", -0.213)
    assert "do not vary" in found.parameters["c"].note and found.parameters["b"].status == "fitted"


def test_dong_s_correlations_refit_to_his_table(db):
    db.seed()
    found = [each.values for each in db.coefficients("dong2018-modulus")]
    expected = [
        {"slope": -2.9765, "intercept": 6.8858},
        {"slope": 0.10526},
        {"slope": 0.24547, "intercept": 2.3407},
    ]
    assert found == [pytest.approx(values, rel=5e-5) for values in expected]


def test_real_moduli_refit_with_no_runaway(db, public):
    db.ingest(public / "sand-gmax")
    bayat, power_law = (db.coefficients(name)[0] for name in ("bayat2020-gmax", "power-law-gmax"))
    assert {name for name, c in bayat.parameters.items() if c.status == "held"} == {"a5", "a6"}
    assert bayat.values["a1"] < 1000 and all(
        db.coefficients(name)[0].rmse < 0.15 for name in ("kumar-gmax", "hardin-gmax")
    )
    assert power_law.evidence["rmse"] <= 0.12 and power_law.evidence["yardstick_rmse"] == pytest.approx(
        0.143, abs=0.001
    )


def test_real_retention_curves_fit(db, public):
    db.ingest(public / "retention")
    fits = db.rows("retention_fits")
    assert len(fits) == 12 and fits.rmse.median() < 0.008
    for fit in fits.itertuples():
        dry = db.rows("retention_points", sample=fit.sample_id).query("suction_kpa > 5000")
        assert (
            np.abs(
                dong2018.water_content(dry.suction_kpa.to_numpy(), fit.parameters)
                - dry.volumetric_water_content
            ).mean()
            < 0.015
        )
