"""No status, member or coefficient depends on the last figures of the input, or on its order."""

import numpy as np
import pandas as pd
import pytest
from deliveries import deliver

import soildb

# Several of these stand exactly on a limit: 2.5 times the smallest, small strain, and Kumar's range.
STRAINS_PCT = np.array([0.0002, 0.0005, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3])


def _tests(soils):
    """`soils` gives each one's properties and its stresses."""
    rng, parts = np.random.default_rng(0), []
    for number, (properties, stresses) in enumerate(soils):
        for stage, stress_kpa in enumerate(stresses):
            ratio = 1 / (
                1 + (STRAINS_PCT / (0.05 * (stress_kpa / 100) ** 0.4 * rng.lognormal(0, 0.1))) ** 0.9
            )
            state = {
                "sample_id": f"S{number}",
                "origin": "synthetic",
                "specimen_id": f"S{number}-{stage}",
                "test_id": f"S{number}-{stage}",
                "d50_mm": 0.3,
                "cu": 2.0,
                "fines_pct": 5.0,
                "void_ratio": 0.7,
                "relative_density_pct": 60.0,
                "mean_stress_kpa": float(stress_kpa),
                "shear_strain_pct": STRAINS_PCT,
                "shear_modulus_mpa": 9 * stress_kpa**0.5 * ratio * rng.normal(1, 0.01, len(ratio)),
                "damping_pct": (1 + 18 * (1 - ratio) ** 1.5) * rng.normal(1, 0.04, len(ratio)),
            }
            parts.append(pd.DataFrame(state | properties))
    return pd.concat(parts, ignore_index=True)


DESIGNS = {
    "one curve": [({}, [100])],
    "one soil, one stress twice": [({}, [101, 101])],
    "five soils that do not differ": [({}, [100])] * 5,
    "Cu that rises with stress": [
        ({"cu": stress / 50}, [stress]) for stress in (100, 150, 200, 300, 400, 750)
    ],
    "two void ratios": [({"void_ratio": 0.6 + 0.2 * (number % 2)}, [50, 200]) for number in range(5)],
    "soils on the limits of classes": [
        ({"fines_pct": 50.0, "d50_mm": 0.075, "plasticity_index_pct": 15.0, "liquid_limit_pct": 35.0}, [100]),
        ({"fines_pct": 12.0, "cu": 15.0}, [100]),
    ],
}


def _jittered(rows, seed):
    """Each specimen's properties and each point move in the 13th figure, and the rows are shuffled."""
    rng, rows = np.random.default_rng(seed), rows.copy()
    for name in rows.select_dtypes(float):
        is_of_point = name in ("shear_strain_pct", "shear_modulus_mpa", "damping_pct")
        owner = np.arange(len(rows)) if is_of_point else pd.factorize(rows.specimen_id)[0]
        rows[name] *= 1 + 3e-13 * rng.choice([-1, 1], len(rows))[owner]
    return rows.sample(frac=1, random_state=seed)


def _fits(rows, name):
    outcome = deliver(soildb.open(f"{name}.db"), rows, name)
    return {(each.model, each.soil_class): each for each in outcome.new_versions}


def _decisions(fit):
    return {
        "statuses": {name: (each.status, each.note) for name, each in fit.parameters.items()},
        "members": (fit.n_tests, fit.n_soils, [stage["n"] for stage in fit.regressions.values()]),
        "outliers": fit.outliers,
        "parent": fit.parent,
        "flaw": fit.flaw,
    }


@pytest.mark.parametrize("design", DESIGNS)
def test_jitter_and_order_change_no_fit(design):
    rows = _tests(DESIGNS[design])
    exact = _fits(rows, "exact")
    jittered = _fits(_jittered(rows, seed=list(DESIGNS).index(design)), "jittered")
    assert jittered.keys() == exact.keys()
    for key, fit in exact.items():
        assert _decisions(jittered[key]) == _decisions(fit), key
        assert jittered[key].values == pytest.approx(fit.values, rel=1e-6, abs=1e-8), key


def test_one_stress_cannot_give_a_stress_exponent(db):
    deliver(db, _tests(DESIGNS["one curve"]))
    assert db.coefficients("bayat2020-dmin")[0].parameters["d3"].status == "held"


def test_a_point_at_kumar_s_limit_is_inside_it(db):
    rows = _tests(DESIGNS["one curve"])
    deliver(db, rows.assign(shear_strain_pct=np.nextafter(rows.shear_strain_pct, 1)))
    assert db.coefficients("kumar-damping")[0].regressions["damping_pct"]["n"] == 7
