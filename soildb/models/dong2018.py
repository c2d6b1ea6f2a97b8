"""Dong, Lu and McCartney (2018): modulus reduction of unsaturated soil, on Lu's (2016) retention curve."""

from math import erf

import numpy as np

from soildb.models.declaration import (
    STRAIN,
    Array,
    Check,
    Coefficients,
    Equation,
    Inputs,
    Model,
    Parameter,
    Preference,
    Regression,
)
from soildb.models.forms import hyperbola
from soildb.soils.kinds import BOTH_KINDS_TOGETHER

CITATION = "Dong, Lu and McCartney (2018), doi 10.1061/(ASCE)GT.1943-5606.0001819"
THETA = "volumetric_water_content"
TESTED_STRESS = "_tested_stress_kpa"
"""The highest net stress among the tests that a stored soil's η, ξ and m were fitted to."""
_MOST_NET_STRESS_KPA = 50.001
# Given for Hopi silt alone; ordinary data hardly constrain them, so every soil takes them.
MAX_SUCTION_KPA, CAVITATION_KPA = 1.2e6, 2.5e4
CAVITATION_SPREAD_KPA = 0.5 * CAVITATION_KPA
RETENTION_COLUMNS = {
    "theta_s": "porosity",
    "theta_a_max": "lu_theta_a_max",
    "alpha": "lu_alpha_per_kpa",
    "N": "lu_n",
    "M": "lu_m",
}
_erf = np.vectorize(erf, otypes=[float])


def adsorbed_water(suction_kpa: Array, lu: Coefficients) -> Array:
    """θa = θa,max (1 − exp(M (1 − ψmax/ψ))), a volume fraction. Eq. 8."""
    exponent = lu["M"] * (1 - MAX_SUCTION_KPA / np.clip(suction_kpa, 1e-9, MAX_SUCTION_KPA))
    return lu["theta_a_max"] * (1 - np.exp(exponent))


def capillary_saturation(suction_kpa: Array, lu: Coefficients) -> Array:
    """θc/(θs − θa) = ½ (1 − erf((ψ − ψcav)/(√2 δcav))) (1 + (αψ)^N)^(1/N − 1), α in 1/kPa. Eq. 9."""
    uncavitated = 0.5 * (1 - _erf((suction_kpa - CAVITATION_KPA) / (np.sqrt(2) * CAVITATION_SPREAD_KPA)))
    return uncavitated * (1 + (lu["alpha"] * suction_kpa) ** lu["N"]) ** (1 / lu["N"] - 1)


def water_content(suction_kpa: Array, lu: Coefficients) -> Array:
    """θ = θa + θc, a volume fraction. Eq. 7."""
    adsorbed = adsorbed_water(suction_kpa, lu)
    return adsorbed + (lu["theta_s"] - adsorbed) * capillary_saturation(suction_kpa, lu)


def suction_at(theta: Array, lu: Coefficients) -> Array:
    """The suction ψ [kPa] at θ: Eq. 7 inverted by bisection. NaN where θ or the curve is not known."""
    low, high = np.full(np.shape(theta), np.log(1e-6)), np.full(np.shape(theta), np.log(MAX_SUCTION_KPA))
    for _ in range(50):
        middle = (low + high) / 2
        excess = water_content(np.exp(middle), lu) - theta
        low, high = np.where(excess > 0, middle, low), np.where(excess > 0, high, middle)
    return np.where(np.isnan(excess), np.nan, np.exp(low))


def suction_stress_kpa(suction_kpa: Array, lu: Coefficients) -> Array:
    """σs [kPa] = −ψ θc/(θs − θa). Eq. 11. It is negative, and Eq. 6 takes it from the net stress."""
    return -capillary_saturation(suction_kpa, lu) * suction_kpa


def reference_strain_pct(x: Inputs, eta: Array | float, xi: Array | float) -> Array:
    """The strain [%] at G/Gmax = ½: 100 α σ′ η θ^ξ. Eqs. 5 and 12, whose strains are fractions."""
    return 100 * x["lu_alpha_per_kpa"] * x["effective_stress_kpa"] * eta * x[THETA] ** xi


def xi(x: Inputs, p: Coefficients) -> Array:
    """ξ = slope N + intercept. Eq. 13."""
    return p["slope"] * x["lu_n"] + p["intercept"]


def eta(x: Inputs, p: Coefficients) -> Array:
    """η = slope θa,max. Eq. 14."""
    return p["slope"] * x["lu_theta_a_max"]


def m(x: Inputs, p: Coefficients) -> Array:
    """m = slope ln θa,max + intercept. Eq. 15."""
    return p["slope"] * np.log(x["lu_theta_a_max"]) + p["intercept"]


def g_over_gmax_of_soil(x: Inputs, p: Coefficients) -> Array:
    """G/Gmax = 1 / (1 + (γ/(α σ′ η θ^ξ))^m), with the soil's own η, ξ and m. Eqs. 5 and 12."""
    return hyperbola(x[STRAIN], reference_strain_pct(x, x["dong_eta"], x["dong_xi"]), x["dong_m"])


def g_over_gmax(x: Inputs, p: Coefficients) -> Array:
    """The same, with η, ξ and m from the retention curve. Eq. 16. `p` holds each borrowed model's set."""
    strain_pct = reference_strain_pct(x, eta(x, p["dong2018-eta"]), xi(x, p["dong2018-xi"]))
    return hyperbola(x[STRAIN], strain_pct, m(x, p["dong2018-m"]))


def _is_as_in_the_paper(x: Inputs) -> Array:
    """The soils were unconfined, or under up to 50 kPa, and neither dry nor saturated."""
    stress_kpa = np.where(np.isnan(x["mean_stress_kpa"]), x["effective_stress_kpa"], x["mean_stress_kpa"])
    is_saturated = x[THETA] > 0.99 * x["porosity"]
    return (stress_kpa <= _MOST_NET_STRESS_KPA) & (x[THETA] >= 0.02) & (x[THETA] <= 0.58) & ~is_saturated


def _has_degraded_in_range(equation: Equation, x: Inputs, p: Coefficients) -> Array:
    """The paper's moduli were measured up to 1 % strain: a curve that is still stiff there is a guess."""
    return equation({**x, STRAIN: np.ones_like(x[THETA])}, p) < 0.5


def _correlations_apply(x: Inputs, p: Coefficients) -> Array:
    return _is_as_in_the_paper(x) & _has_degraded_in_range(g_over_gmax, x, p)


def _soil_s_own_law_applies(x: Inputs, p: Coefficients) -> Array:
    is_tested = x["mean_stress_kpa"] <= 1.5 * x[TESTED_STRESS] + 5
    return is_tested | (_is_as_in_the_paper(x) & _has_degraded_in_range(g_over_gmax_of_soil, x, p))


_UNSATURATED = "the soil is unsaturated"
_ELSEWHERE = (
    "It is outside the stresses and water contents that Dong's unsaturated model was made for (a net stress "
    "up to 50 kPa), so it gets the ordinary curve of its kind of soil."
)
_VALIDITY = {"lu_n": (1.41, 2.525), "lu_theta_a_max": (0.009, 0.156), STRAIN: (0.0, 1.0)}
_HOPI_SILT = {
    "lu_alpha_per_kpa": 0.046,
    "lu_n": 1.742,
    "lu_theta_a_max": 0.063,
    THETA: 0.3,
    "effective_stress_kpa": 50,
    STRAIN: 0.05,
}


def _correlation(
    symbol: str, text: str, equation: Equation, given: str, *parameters: Parameter, check_value: float
) -> Model:
    return Model(
        f"dong2018-{symbol}",
        f"Unsaturated soils: {symbol} from the retention curve",
        text,
        f"{CITATION}, Eqs. 13 to 15",
        (given,),
        {f"dong_{symbol}": equation},
        (Regression(f"dong_{symbol}", equation, (given,), parameters),),
        _VALIDITY,
        ("The last three soils of Table 2 are predictions, not observations, and stay out of refits.",),
        check=Check(_HOPI_SILT, check_value),
        soils=BOTH_KINDS_TOGETHER,
    )


_STATE = ("lu_alpha_per_kpa", THETA, "effective_stress_kpa")
_LOST_EXPONENT = "Eq. 5 is printed without its exponent m."
# αψ = 1 and N = 2 leave 1/√2 of the capillary water, of which Φ(2 − 10/12500) has not cavitated.
_RETENTION_CHECK = Check(
    {
        "lu_alpha_per_kpa": 0.1,
        "suction_kpa": 10,
        "lu_n": 2,
        "lu_m": 0.1,
        "lu_theta_a_max": 0.1,
        "porosity": 0.5,
    },
    0.1 + 0.4 * 0.977207 / 2**0.5,
)

MODELS = (
    _correlation(
        "xi",
        "ξ = slope N + intercept",
        xi,
        "lu_n",
        Parameter("intercept", 6),
        Parameter("slope", 3),
        check_value=1.674,
    ),
    _correlation(
        "eta",
        "η = slope θa,max",
        eta,
        "lu_theta_a_max",
        Parameter("slope", 0.1, 1e-6, 10),
        check_value=0.0063,
    ),
    _correlation(
        "m",
        "m = slope ln θa,max + intercept",
        m,
        "lu_theta_a_max",
        Parameter("intercept", 1),
        Parameter("slope", 0.3),
        check_value=1.64884,
    ),
    Model(
        "dong2018-water-content",
        "Unsaturated G/Gmax from a soil's own η, ξ and m (fitted per sample, in water_content_fits)",
        "G/Gmax = 1 / (1 + (γ / (α σ′ eta θ^xi))^m), γ as a fraction",
        f"{CITATION}, Eqs. 5 and 12",
        (*_STATE, "dong_eta", "dong_xi", "dong_m"),
        {"g_over_gmax": g_over_gmax_of_soil},
        validity={STRAIN: _VALIDITY[STRAIN]},
        departures=(
            _LOST_EXPONENT,
            "Two moduli at one water content cannot fix both γref and m, so all of a soil's water contents "
            "are fitted together, and at least three are needed.",
        ),
        soils=BOTH_KINDS_TOGETHER,
        preference=Preference(_UNSATURATED, _soil_s_own_law_applies, _ELSEWHERE),
        check=Check(_HOPI_SILT | {"dong_xi": 1.674, "dong_eta": 0.0063, "dong_m": 1.64884}, 0.90272),
    ),
    Model(
        "dong2018-modulus",
        "Unsaturated G/Gmax from the retention curve alone",
        "G/Gmax = 1 / (1 + (γ / (α σ′ η θ^ξ))^m), γ as a fraction, with dong2018-eta, -xi and -m",
        f"{CITATION}, Eq. 16",
        (*_STATE, "lu_n", "lu_theta_a_max"),
        {"g_over_gmax": g_over_gmax},
        validity=_VALIDITY,
        departures=("Eq. 16 prints θ's exponent as −3.0 m + 6.9. Eq. 13 shows that it is −3.0 N + 6.9.",),
        borrows=("dong2018-xi", "dong2018-eta", "dong2018-m"),
        soils=BOTH_KINDS_TOGETHER,
        preference=Preference(_UNSATURATED, _correlations_apply, _ELSEWHERE),
        check=Check(_HOPI_SILT, 0.90272),
    ),
    Model(
        "lu2016",
        "Water retention and suction stress (fitted per sample, in retention_fits)",
        "θ = θa + θc;  θa = theta_a_max (1 − exp(M (1 − ψmax/ψ)));  "
        "θc = ½ (1 − erf((ψ − ψcav)/(√2 δcav))) (theta_s − θa) (1 + (alpha ψ)^N)^(1/N − 1);  "
        "σs = −ψ θc/(theta_s − θa)",
        f"{CITATION}, Eqs. 7 to 11",
        ("suction_kpa", *RETENTION_COLUMNS.values()),
        {
            THETA: lambda x, p: water_content(x["suction_kpa"], retention_parameters(x)),
            "suction_stress_kpa": lambda x, p: suction_stress_kpa(x["suction_kpa"], retention_parameters(x)),
        },
        departures=(
            "ψmax = 1200 MPa and ψcav = 25 MPa, given for one soil, are held for all; δcav = ψcav/2.",
        ),
        soils=BOTH_KINDS_TOGETHER,
        check=_RETENTION_CHECK,
    ),
)


def retention_parameters(x: Inputs) -> dict[str, Array]:
    return {name: np.asarray(x[column], dtype=float) for name, column in RETENTION_COLUMNS.items()}
