"""Darendeli (2001): the yardstick for every refit."""

import numpy as np

from soildb.models.declaration import (
    STRAIN,
    STRESS,
    Array,
    Check,
    Coefficients,
    Inputs,
    Model,
    Parameter,
    Regression,
    factor,
)
from soildb.models.forms import hyperbola
from soildb.soils.kinds import BOTH_KINDS

CITATION = "Darendeli (2001), PhD thesis, The University of Texas at Austin"
ATMOSPHERE_KPA = 101.325


def gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γr [%] = (phi1 + phi2 PI OCR^phi3) σ^phi4, with σ in atmospheres and PI in %."""
    plasticity = p["phi2"] * x["plasticity_index_pct"] * x["ocr"] ** p["phi3"]
    return (p["phi1"] + plasticity) * (x[STRESS] / ATMOSPHERE_KPA) ** p["phi4"]


def g_over_gmax(x: Inputs, p: Coefficients) -> Array:
    """G/Gmax = 1 / (1 + (γ/γr)^a)."""
    return hyperbola(x[STRAIN], gamma_ref_pct(x, p), p["a"])


def dmin_pct(x: Inputs, p: Coefficients) -> Array:
    """Dmin [%] = (phi6 + phi7 PI OCR^phi8) σ^phi9 (1 + phi10 ln f), with σ in atmospheres and f in Hz."""
    plasticity = p["phi7"] * x["plasticity_index_pct"] * x["ocr"] ** p["phi8"]
    rate = 1 + p["phi10"] * np.log(x["frequency_hz"])
    return (p["phi6"] + plasticity) * (x[STRESS] / ATMOSPHERE_KPA) ** p["phi9"] * rate


def masing_damping_pct(strain_ratio: Array, a: Array | float) -> Array:
    """Masing damping [%] at γ/γr: that of the plain hyperbola, corrected to curvature `a` by his cubic."""
    ratio = np.maximum(strain_ratio, 1e-5)  # Below this the difference is rounding error.
    plain = 100 / np.pi * (4 * (ratio - np.log1p(ratio)) * (1 + ratio) / ratio**2 - 2)
    c1 = -1.1143 * a**2 + 1.8618 * a + 0.2523
    c2 = 0.0805 * a**2 - 0.0710 * a - 0.0095
    c3 = -0.0005 * a**2 + 0.0002 * a + 0.0003
    return plain * (c1 + plain * (c2 + plain * c3))


def damping_pct(x: Inputs, p: Coefficients) -> Array:
    """D [%] = (phi11 + phi12 ln N) (G/Gmax)^0.1 D_Masing + Dmin, after N cycles."""
    strain_ratio = x[STRAIN] / gamma_ref_pct(x, p)
    scaling = (p["phi11"] + p["phi12"] * np.log(x["cycles"])) * hyperbola(strain_ratio, 1.0, p["a"]) ** 0.1
    return scaling * masing_damping_pct(strain_ratio, p["a"]) + dmin_pct(x, p)


_INPUTS = (STRESS, "plasticity_index_pct", "ocr")
_MODULUS = Regression(
    "g_over_gmax",
    g_over_gmax,
    _INPUTS,
    (
        factor("phi1"),
        Parameter("a", 0.5, 0.3, 1.5, positive=True),
        Parameter("phi4", 0.6),
        Parameter("phi2", 0.002, 0, 0.05),
        Parameter("phi3", 0.4),
    ),
)
_DAMPING = Regression(
    "damping_pct",
    damping_pct,
    (*_INPUTS, "frequency_hz", "cycles"),
    (
        factor("phi6"),
        Parameter("phi11", 0.6, 0.01, 3, positive=True),
        Parameter("phi9", 0.4),
        Parameter("phi7", 0.02, 0, 0.5),
        Parameter("phi8", 0.3),
        Parameter("phi10", 0.15, 0, 0.4),
        Parameter("phi12", 0.01, -0.05, 0.05),
    ),
)
_UNITS = "σ is in atmospheres of 101.325 kPa. PI is taken as 0 where it is not stated, except for fine soils."
# The check values are those of pyStrata 0.5.4.
_CHECK_SOIL = {STRESS: 100, "plasticity_index_pct": 15, STRAIN: 0.1}

MODELS = (
    Model(
        "darendeli2001-modulus",
        "G/Gmax from stress, plasticity and OCR",
        "G/Gmax = 1 / (1 + (γ/γr)^a);  γr = (phi1 + phi2 PI OCR^phi3) σ^phi4",
        CITATION,
        _INPUTS,
        {"g_over_gmax": g_over_gmax, "gamma_ref_pct": gamma_ref_pct},
        (_MODULUS,),
        departures=(_UNITS,),
        soils=BOTH_KINDS,
        check=Check(_CHECK_SOIL, 0.34580, tolerance=5e-4),
    ),
    Model(
        "darendeli2001-damping",
        "Damping from Masing's rule, with frequency and cycles",
        "D = (phi11 + phi12 ln N) (G/Gmax)^0.1 D_Masing + Dmin;  "
        "Dmin = (phi6 + phi7 PI OCR^phi8) σ^phi9 (1 + phi10 ln f)",
        CITATION,
        _DAMPING.inputs,
        {"damping_pct": damping_pct, "dmin_pct": dmin_pct},
        (_MODULUS, _DAMPING),
        departures=(_UNITS,),
        soils=BOTH_KINDS,
        check=Check(_CHECK_SOIL, 12.2652, tolerance=5e-4),
    ),
)
