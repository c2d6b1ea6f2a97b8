"""Rollins et al. (2020): the second yardstick for G/Gmax of granular soils."""

from soildb.models.declaration import STRAIN, STRESS, Array, Check, Coefficients, Inputs, Model
from soildb.models.forms import hyperbola


def gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γr [%] = A Cu^c σ^b, with σ in kPa."""
    return p["A"] * x["cu"] ** p["c"] * x[STRESS] ** p["b"]


def g_over_gmax(x: Inputs, p: Coefficients) -> Array:
    """G/Gmax = 1 / (1 + (γ/γr)^a)."""
    return hyperbola(x[STRAIN], gamma_ref_pct(x, p), p["a"])


MODELS = (
    Model(
        "rollins2020-modulus",
        "G/Gmax of gravels from stress and Cu; published only",
        "G/Gmax = 1 / (1 + (γ/γr)^a);  γr = A Cu^c σ^b, σ in kPa",
        "Rollins et al. (2020), as in the source of pyStrata",
        (STRESS, "cu"),
        {"g_over_gmax": g_over_gmax, "gamma_ref_pct": gamma_ref_pct},
        check=Check({STRESS: 150, "cu": 2, STRAIN: 0.05}, 0.5174),
    ),
)
