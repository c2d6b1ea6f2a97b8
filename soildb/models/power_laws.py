"""soildb's own forms, kept because they beat the papers' on sources left out of the fit."""

from typing import Any

from soildb.models.anbazhagan2025 import gamma_ref_pct
from soildb.models.declaration import (
    ATMOSPHERE_KPA,
    STRAIN,
    STRESS,
    Model,
    Parameter,
    Regression,
    Values,
    factor,
)
from soildb.models.forms import hyperbola

CITATION = "soildb; see docs/evidence.md"


def gmax_mpa(x: Values, p: Values) -> Any:
    return p["A"] * (x[STRESS] / ATMOSPHERE_KPA) ** p["n"] * x["void_ratio"] ** p["x"] * x["cu"] ** p["c"]


def g_over_gmax(x: Values, p: Values) -> Any:
    return hyperbola(x[STRAIN], gamma_ref_pct(x, p), p["a"] * x["cu"] ** p["a_cu"])


_GMAX = Regression(
    "gmax_mpa",
    gmax_mpa,
    (STRESS, "void_ratio", "cu"),
    (factor("A", 0.8), Parameter("n", 0.3, 0, 1.5), Parameter("x", 1.0), Parameter("c", 0.4)),
)
_MODULUS = Regression(
    "g_over_gmax",
    g_over_gmax,
    (STRESS, "cu"),
    (
        factor("a1"),
        Parameter("a", 0.5, 0.1, 4, positive=True),
        Parameter("b", 0.6),
        Parameter("c", 0.6),
        Parameter("a_cu", 0.15),
    ),
)
_GRANULAR = {"plasticity_index_pct": (0.0, 15.0)}

MODELS = (
    Model(
        "power-law-gmax",
        "Gmax as a power law in stress, void ratio and Cu",
        "Gmax [MPa] = A (σ/Pa)^n e^x Cu^c",
        CITATION,
        _GMAX.inputs,
        {"gmax_mpa": gmax_mpa},
        (_GMAX,),
        _GRANULAR,
    ),
    Model(
        "power-law-modulus",
        "Anbazhagan's law fitted to all points in one stage",
        "G/Gmax = 1 / (1 + (γ/γref)^(a Cu^a_cu));  γref = a1 (σ/Pa)^b Cu^c",
        CITATION,
        _MODULUS.inputs,
        {"g_over_gmax": g_over_gmax, "gamma_ref_pct": gamma_ref_pct},
        (_MODULUS,),
        _GRANULAR,
    ),
)
