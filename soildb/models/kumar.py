"""Kumar, Dammala and Murali Krishna: Gmax and damping of Brahmaputra sand, and the forms of their Table 3."""

import numpy as np

from soildb.models.declaration import (
    ATMOSPHERE_KPA,
    STRAIN,
    STRESS,
    Array,
    Check,
    Coefficients,
    Envelope,
    Equation,
    Inputs,
    Model,
    Parameter,
    Regression,
    factor,
)

CITATION = "Kumar, Dammala and Murali Krishna, on Brahmaputra sand (undated)"
RESONANT_COLUMN_LIMIT_PCT = 0.1


def gmax_mpa(x: Inputs, p: Coefficients) -> Array:
    """Gmax [MPa] = A Pa^(1 − n) σ^n / (0.3 + 0.7 e²) / 1000, with σ and Pa in kPa. Eq. 1."""
    stress_kpa = ATMOSPHERE_KPA ** (1 - p["n"]) * x[STRESS] ** p["n"]
    return p["A"] * stress_kpa / (0.3 + 0.7 * x["void_ratio"] ** 2) / 1000


def hardin_gmax_mpa(x: Inputs, p: Coefficients) -> Array:
    """Gmax [MPa] = A (B − e)²/(1 + e) σ^n / 1000, with A for G and σ in kPa. Table 3."""
    e = x["void_ratio"]
    return p["A"] * np.maximum(p["B"] - e, 0) ** 2 / (1 + e) * x[STRESS] ** p["n"] / 1000


def _damping_pct(factor_name: str) -> Equation:
    """D [%] = A (σ/Pa)^b γ^c, with γ in %. Eq. 2. `factor_name` is A, or that of a bounding curve."""
    return lambda x, p: p[factor_name] * (x[STRESS] / ATMOSPHERE_KPA) ** p["b"] * x[STRAIN] ** p["c"]


def _damping_bounds(p: Coefficients, lowest: float, highest: float) -> dict[str, float]:
    return {"A_lower": p["A"] * np.exp(lowest), "A_upper": p["A"] * np.exp(highest)}


_INPUTS = (STRESS, "void_ratio")
_STRESS_EXPONENT = Parameter("n", 0.3, 0, 1.5)
_SAND = {"plasticity_index_pct": (0.0, 15.0)}

MODELS = (
    Model(
        "kumar-gmax",
        "Gmax from stress and void ratio",
        "Gmax [kPa] = A Pa^(1 − n) σ^n / (0.3 + 0.7 e²)",
        f"{CITATION}, Eq. 1 and Table 3",
        _INPUTS,
        {"gmax_mpa": gmax_mpa},
        (Regression("gmax_mpa", gmax_mpa, _INPUTS, (factor("A", 0.8), _STRESS_EXPONENT)),),
        _SAND | {STRESS: (50.0, 600.0), "void_ratio": (0.65, 0.87)},
        check=Check({STRESS: 200, "void_ratio": 0.7}, 128.82),
    ),
    Model(
        "hardin-gmax",
        "Gmax in Hardin's form",
        "Gmax [kPa] = A (B − e)²/(1 + e) σ^n, σ in kPa",
        f"{CITATION}, Table 3",
        _INPUTS,
        {"gmax_mpa": hardin_gmax_mpa},
        (
            Regression(
                "gmax_mpa",
                hardin_gmax_mpa,
                _INPUTS,
                (factor("A"), _STRESS_EXPONENT, Parameter("B", 1.0, 1.0, 20)),
                limits=(("void_ratio", 0.0, 2.0),),
            ),
        ),
        _SAND,
        (
            "Table 3 mixes psi, psf, kgf/cm², kPa and Pa without saying so. "
            "Each set is converted to kPa from "
            "the unit that gives a sensible modulus, and notes the printed A.",
            "Kumar and Achu's stress exponent is printed as 2; we take 0.5.",
        ),
        check=Check({STRESS: 100, "void_ratio": 0.7}, 98.16),
    ),
    Model(
        "kumar-damping",
        "Damping at resonant column strains, with a scope's bounds",
        "D = A (σ/Pa)^b γ^c",
        f"{CITATION}, Eq. 2",
        (STRESS,),
        {"damping_pct": _damping_pct("A")},
        (
            Regression(
                "damping_pct",
                _damping_pct("A"),
                (STRESS,),
                (factor("A"), Parameter("c", 0.5, 0, 2), Parameter("b", 0.5)),
                limits=((STRAIN, 0.0, RESONANT_COLUMN_LIMIT_PCT),),
            ),
        ),
        _SAND | {STRESS: (50.0, 300.0), STRAIN: (0.0005, RESONANT_COLUMN_LIMIT_PCT)},
        (
            "The paper's tests were dry, and stand for saturated sand only up to 0.01 % strain.",
            "Its regional bounds exist only as a figure. "
            "Refits give A_lower and A_upper from a scope's curves.",
        ),
        envelope=Envelope(_damping_bounds, _damping_pct("A_lower"), _damping_pct("A_upper")),
        check=Check({STRESS: 200, STRAIN: 0.05}, 3.0645),
    ),
)
