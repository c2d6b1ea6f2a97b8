"""Whatever coefficients are planted, a refit gives their predictions back."""

import numpy as np
import pytest
from deliveries import curves, deliver
from planting import conditions, measurements, plausible_values, predictions

from soildb.models import MODELS
from soildb.published.sets import SHIPPED, named_sets

REFITTED = [name for name, model in MODELS.items() if model.regressions]
NAMED_SETS = {
    f"{name}-{each.version}-{each.soil_class}": (name, each.values)
    for name in REFITTED
    for each in named_sets(name)
    if each.version != SHIPPED
}


def _store(db, name, values, rows):
    outcome = deliver(db, measurements(MODELS[name], values, rows), calibrate=False)
    # Some printed sets describe soils that are beyond the usual.
    if outcome.suspects:
        db.confirm([each["test_id"] for each in outcome.suspects], reason="Planted", calibrate=False)


def _assert_predictions_agree(name, planted, fitted, rows):
    model = MODELS[name]
    truth, ours = (predictions(model, values, rows)[model.quantity] for values in (planted, fitted))
    if model.quantity == "g_over_gmax" or model.quantity.startswith("dong"):
        assert np.sqrt(np.mean((ours - truth) ** 2)) < 0.006
    else:
        assert np.sqrt(np.mean(np.log(ours / truth) ** 2)) < 0.03


@pytest.mark.parametrize("case", NAMED_SETS)
def test_each_named_set_comes_back(db, case):
    name, planted = NAMED_SETS[case]
    if "e2" in planted:  # Table 5 is rounded, and misses the constraint that refits hold.
        planted = planted | {"e2": -planted["e1"] - planted["e3"]}
    rows = conditions(soils=6, seed=1, plastic="darendeli" in name)
    _store(db, name, planted, rows)
    _assert_predictions_agree(name, planted, db.coefficients(name, version="unpooled")[0].values, rows)


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("name", REFITTED)
def test_coefficients_from_the_whole_plausible_range_come_back(db, name, seed):
    rows = conditions(soils=6, seed=seed, plastic="darendeli" in name)
    planted = plausible_values(name, rows, seed)
    _store(db, name, planted, rows)
    _assert_predictions_agree(name, planted, db.coefficients(name, version="unpooled")[0].values, rows)


@pytest.mark.parametrize("soils", [1, 3])
def test_a_young_database_leaves_the_published_minimum_too(db, soils):
    name = "bayat2020-gamma-ref"
    planted, rows = {"b1": 0.2, "b2": 0.49, "b3": 1.28, "b4": 1.4}, conditions(soils, seed=4)
    _store(db, name, planted, rows)
    db.calibrate()
    _assert_predictions_agree(name, planted, db.coefficients(name)[0].values, rows)


def test_a_pooled_fit_follows_a_curved_valley_to_its_end(db):
    planted, rows = {"A": 8318.4, "B": 2.17, "n": 0.5}, conditions(soils=3, seed=5)
    deliver(db, measurements(MODELS["hardin-gmax"], planted, rows))
    _assert_predictions_agree("hardin-gmax", planted, db.coefficients("hardin-gmax")[0].values, rows)


def test_a_coefficient_at_its_limit_lets_another_finish_the_work(db):
    deliver(db, curves(soils=1, stresses=[95, 100, 105], scatter=0))
    soil = {"cu": 1.5, "shear_strain_pct": 0.1}
    gamma_ref_pct = db.predict(soil, model="chen2019-gamma-ref").rows.gamma_ref_pct[0]
    assert gamma_ref_pct == pytest.approx(0.08 * 1.5**-0.3, rel=0.1)


@pytest.mark.parametrize("name", ["bayat2020-gamma-ref", "bayat2020-modulus"])
def test_bayat_s_toyoura_sand_softens_with_void_ratio(db, cases, name):
    db.ingest(cases / "fits" / "bayat-toyoura.csv")
    soil = {"mean_stress_kpa": 100, "cu": 3, "d50_mm": 1, "void_ratio": [0.35, 0.75], "shear_strain_pct": 0.1}
    assert db.predict(soil, model=name).rows.gamma_ref_pct.tolist() == pytest.approx([0.099, 0.026], rel=0.05)
