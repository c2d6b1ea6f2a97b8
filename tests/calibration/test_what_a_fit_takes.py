"""A fit starts from, assumes and is judged on what its answers will be."""

import numpy as np
import pandas as pd
import pytest
from deliveries import deliver

STRAINS_PCT = np.array([0.0001, 0.003, 0.02, 0.06, 0.1, 0.5])


def curve(name, stress_kpa, gamma_ref_pct, a=0.9, strains_pct=STRAINS_PCT, **soil):
    ratio = 1 / (1 + (strains_pct / gamma_ref_pct) ** a)
    ids = {"sample_id": name, "specimen_id": f"{name}-{stress_kpa}", "test_id": f"{name}-{stress_kpa}"}
    return pd.DataFrame(
        ids | {"mean_stress_kpa": stress_kpa, "shear_strain_pct": strains_pct, "g_over_gmax": ratio} | soil
    )


@pytest.mark.parametrize("soil", [{"description": "Sandy gravel"}, {"description": "Silt"}, {"uscs": "ch"}])
def test_a_sample_with_no_index_tests_is_predicted_as_it_was_fitted(db, soil):
    rows = [
        curve(f"S{number}", 100, 0.06 * (0.925 + 0.03 * number), region="R", **soil) for number in range(6)
    ]
    deliver(db, pd.concat(rows))
    answer = db.predict({"sample_id": "S2", "shear_strain_pct": 0.06}).rows
    # The fit also leans a little on the shipped set.
    assert answer.g_over_gmax[0] == pytest.approx(0.5, abs=0.03)


def test_a_soil_with_fines_leans_on_the_paper_s_curve_for_fines(db):
    # Anbazhagan et al. (2025), Table 6.
    deliver(db, curve("S", 100, 0.039, 0.77, fines_pct=25, d50_mm=0.2, plasticity="non_plastic"))
    (fit,) = db.coefficients("anbazhagan2025-mean-curve", soil_class="with-fines")
    assert (fit.version, fit.values["gamma_ref_pct"]) == (1, pytest.approx(0.039, rel=0.01))


def test_one_test_does_not_narrow_a_paper_s_band(db):
    soil = {"cu": 2, "d50_mm": 0.3, "void_ratio": 0.7}
    deliver(db, curve("S", 100, 0.05, **soil))
    question = soil | {"mean_stress_kpa": 100, "shear_strain_pct": 0.05}
    paper, refit = (
        db.predict(question, model="chen2019-gamma-ref", version=each).used for each in ("published", 1)
    )
    assert refit[0]["band"] == paper[0]["band"]


def test_a_curve_that_gave_no_reference_strain_leaves_a_law_s_range_when_it_is_retracted(db):
    flat = curve("Flat", 800, 0.9, strains_pct=STRAINS_PCT[:-1])
    deliver(db, pd.concat([flat, *(curve("S", stress, 0.005 * stress**0.5) for stress in (50, 100, 200))]))
    db.retract("sample", "Flat", reason="Too stiff")
    ranges = [fit.ranges["mean_stress_kpa"] for fit in db.history("stokoe1999-gamma-ref")]
    assert ranges == [[50, 800], [50, 200]]
