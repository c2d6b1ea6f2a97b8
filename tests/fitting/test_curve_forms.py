import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from soildb.fitting.curve_forms import fit_all_forms, fit_hyperbola
from soildb.fitting.observations import Observations
from soildb.models.forms import FORMS


def scipy_squares(strain, ratio):
    fits = (
        least_squares(lambda p: 1 / (1 + (strain / np.exp(p[0])) ** p[1]) - ratio, [start, 0.9])
        for start in (-4, -1)
    )
    return 2 * min(fit.cost for fit in fits)


def one_curve(strain, ratio):
    return Observations({"shear_strain_pct": strain}, ratio, np.array([len(strain)]))


@pytest.fixture(scope="module")
def real_rmse(sands):
    """A row per curve and a column per form."""
    return sands.rows("curve_fits").pivot(index="specimen_id", columns="form", values="rmse")


def test_every_real_curve_in_use_is_fitted_by_all_six_forms(sands, real_rmse):
    assert real_rmse.shape == (169 - len(sands.first_outcome.suspects), 6)


def test_every_real_curve_fits_as_well_as_scipy_does(real_rmse, public):
    measured = pd.read_csv(public / "sand-curves" / "curve_points.csv")
    for test_id, points in measured[measured.test_id.isin(real_rmse.index)].groupby("test_id"):
        reference = scipy_squares(points.shear_strain_pct.to_numpy(), points.g_over_gmax.to_numpy())
        assert real_rmse.darendeli2001[test_id] ** 2 * len(points) <= reference * (1 + 1e-6)


@pytest.mark.parametrize("richer", ["oztoprak-bolton2013", "amir-faryar2017", "borden1996"])
def test_a_form_that_contains_the_hyperbola_never_fits_worse(real_rmse, richer):
    assert (real_rmse[richer] <= real_rmse.darendeli2001 * (1 + 1e-9)).all()


@given(st.floats(0.003, 1), st.floats(0.5, 1.6), st.integers(5, 25), st.integers(0, 999))
def test_any_noisy_hyperbola_fits_as_well_as_scipy_does(gamma_ref, a, count, seed):
    strain = np.geomspace(1e-4, 3, count)
    ratio = 1 / (1 + (strain / gamma_ref) ** a) + np.random.default_rng(seed).normal(0, 0.02, count)
    squares = fit_hyperbola(one_curve(strain, ratio)).squares[0]
    assert squares <= scipy_squares(strain, ratio) * (1 + 1e-5)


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
    fit = fit_all_forms(one_curve(strain, FORMS[form].equation(strain, **planted)))[form]
    assert {name: values[0] for name, values in fit.parameters.items()} == pytest.approx(planted, rel=1e-3)
