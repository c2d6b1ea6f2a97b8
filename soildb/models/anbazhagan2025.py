"""Anbazhagan, Mog, Ali and Laxman (2025): mean curves, and the reference strain laws of Table 5."""

from collections.abc import Mapping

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
from soildb.models.forms import hyperbola
from soildb.soils.kinds import BOTH_KINDS, GRANULAR_AND_LEAN_SOILS, GRANULAR_SOILS, Soils

CITATION = "Anbazhagan, Mog, Ali and Laxman (2025), doi 10.1016/j.soildyn.2025.109413"
_GRANULAR = {"plasticity_index_pct": (0.0, 15.0), STRAIN: (0.0, 10.0)}
_VALIDITY = _GRANULAR | {STRESS: (50.0, 1000.0), "cu": (1.35, 40.0)}
_CHECK_SOIL = {STRESS: 200, "cu": 3, "relative_density_pct": 60, "fines_pct": 10, STRAIN: 0.05}


def _stress_ratio(x: Inputs) -> Array:
    return x[STRESS] / ATMOSPHERE_KPA


def gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a1 (σ/Pa)^b Cu^c. The paper's own law, in Table 5."""
    return p["a1"] * _stress_ratio(x) ** p["b"] * x["cu"] ** p["c"]


def gamma_ref_density_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = (a1 + a1_rd RD) (σ/Pa)^(b + b_rd RD) Cu^c, with RD in %. Table 5, for clean sands."""
    density = x["relative_density_pct"]
    return gamma_ref_pct(
        x, {"a1": p["a1"] + p["a1_rd"] * density, "b": p["b"] + p["b_rd"] * density, "c": p["c"]}
    )


def stokoe_gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a (σ/Pa)^b. Stokoe et al. (1999), as in Table 5."""
    return p["a"] * _stress_ratio(x) ** p["b"]


def menq_gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a Cu^b (σ/Pa)^(c Cu^d). Menq (2003), as in Table 5."""
    return p["a"] * x["cu"] ** p["b"] * _stress_ratio(x) ** (p["c"] * x["cu"] ** p["d"])


def menq_curvature(x: Inputs, p: Coefficients) -> Array:
    """The hyperbola's exponent, curvature + curvature_slope log10(σ/Pa). Menq (2003)."""
    return p["curvature"] + p["curvature_slope"] * np.log10(_stress_ratio(x))


def senetakis_gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a exp(b Cu) (σ/Pa)^c. Senetakis et al. (2013), as in Table 5."""
    return p["a"] * np.exp(p["b"] * x["cu"]) * _stress_ratio(x) ** p["c"]


def wichtmann_gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a Cu^b (σ/Pa)^c exp(d FC^e), with FC in %. Wichtmann and Triantafyllidis (2013), Table 5."""
    fines = np.exp(p["d"] * x["fines_pct"] ** p["e"])
    return p["a"] * x["cu"] ** p["b"] * _stress_ratio(x) ** p["c"] * fines


def chen_gamma_ref_pct(x: Inputs, p: Coefficients) -> Array:
    """γref [%] = a Cu^b + c. Chen et al. (2019), as in Table 5."""
    return p["a"] * x["cu"] ** p["b"] + p["c"]


def ishibashi_zhang(x: Inputs, p: Coefficients) -> Array:
    """G/Gmax = K(γ, PI) σ^m(γ, PI), at most 1, with γ as a fraction and σ in kPa. Eq. 6."""
    strain, pi = x[STRAIN] / 100, x["plasticity_index_pct"]
    n = np.select([pi <= 15, pi <= 70], [3.37e-6 * pi**1.404, 7.0e-7 * pi**1.976], 2.7e-5 * pi**1.115)
    k = 0.5 * (1 + np.tanh(p["k_exponent"] * np.log((p["k_strain"] + n) / strain)))
    m = p["m_factor"] * (1 - np.tanh(p["m_exponent"] * np.log(p["m_strain"] / strain)))
    return np.minimum(k * x[STRESS] ** (m * np.exp(-0.0145 * pi**1.3)), 1.0)


def _curve(suffix: str) -> Equation:
    return lambda x, p: hyperbola(x[STRAIN], p["gamma_ref_pct" + suffix], p["a" + suffix])


def _bounding_curves(p: Coefficients, lowest: float, highest: float) -> dict[str, float]:
    """A shift in logit G/Gmax is one of 1/a times as much in ln γref."""
    return {
        "gamma_ref_pct_lower": p["gamma_ref_pct"] * np.exp(lowest / p["a"]),
        "a_lower": p["a"],
        "gamma_ref_pct_upper": p["gamma_ref_pct"] * np.exp(highest / p["a"]),
        "a_upper": p["a"],
    }


def _constant_curvature(name: str) -> Regression:
    return Regression("curvature", lambda x, p: p[name], (), (Parameter(name, 0.5, 0.1, 4, positive=True),))


def _law(
    name: str,
    summary: str,
    equation: str,
    law: Regression,
    curvature: Regression,
    validity: Mapping[str, tuple[float, float]],
    *departures: str,
    check_gamma_ref_pct: float,
    soils: Soils = GRANULAR_SOILS,
) -> Model:
    """A hyperbola whose reference strain and curvature are regressed on the fits of single curves."""
    return Model(
        name,
        summary,
        f"G/Gmax = 1 / (1 + (γ/γref)^{curvature.parameters[0].name});  γref = {equation}",
        f"{CITATION}, Table 5",
        law.inputs,
        {
            "g_over_gmax": lambda x, p: hyperbola(x[STRAIN], law.equation(x, p), curvature.equation(x, p)),
            "gamma_ref_pct": law.equation,
        },
        (curvature, law),
        validity,
        departures,
        soils=soils,
        check=Check(_CHECK_SOIL, check_gamma_ref_pct, "gamma_ref_pct"),
    )


def _gamma_ref(equation: Equation, inputs: tuple[str, ...], *parameters: Parameter) -> Regression:
    return Regression("gamma_ref_pct", equation, inputs, parameters)


def _exponent(name: str, spread: float = 0.6) -> Parameter:
    return Parameter(name, spread, -6, 4)


_A, _CURVATURE = _constant_curvature("a"), _constant_curvature("curvature")
_NO_CURVATURE = "Table 5 gives no curvature; the published set takes the plain hyperbola's, 1."

MODELS = (
    Model(
        "anbazhagan2025-mean-curve",
        "One curve for a whole class, with lower and upper curves",
        "G/Gmax = 1 / (1 + (γ/gamma_ref_pct)^a)",
        f"{CITATION}, Table 6",
        (),
        {"g_over_gmax": _curve("")},
        (Regression("g_over_gmax", _curve(""), (), (factor("gamma_ref_pct"), *_A.parameters)),),
        _VALIDITY,
        (
            "The paper draws its lower and upper curves around the extremes of its data. A refit shifts the "
            "mean curve to the lowest and highest curve that is not an outlier, "
            "so that the three never cross.",
        ),
        envelope=Envelope(_bounding_curves, _curve("_lower"), _curve("_upper")),
        soils=GRANULAR_AND_LEAN_SOILS,
        check=Check({"class": "clean", STRAIN: 0.05}, 0.54533),
    ),
    _law(
        "anbazhagan2025-gamma-ref",
        "Reference strain from stress and Cu",
        "a1 (σ/Pa)^b Cu^c",
        _gamma_ref(gamma_ref_pct, (STRESS, "cu"), factor("a1"), _exponent("b"), _exponent("c")),
        _A,
        _VALIDITY,
        soils=GRANULAR_AND_LEAN_SOILS,
        check_gamma_ref_pct=0.047279,
    ),
    _law(
        "anbazhagan2025-gamma-ref-density",
        "Reference strain from stress, Cu and relative density",
        "(a1 + a1_rd RD) (σ/Pa)^(b + b_rd RD) Cu^c",
        Regression(
            "gamma_ref_pct",
            gamma_ref_density_pct,
            (STRESS, "cu", "relative_density_pct"),
            (
                factor("a1"),
                _exponent("b"),
                _exponent("c"),
                Parameter("a1_rd", 0.002),
                Parameter("b_rd", 0.006),
            ),
            limits=(("relative_density_pct", 0.0, 120.0),),
        ),
        _A,
        _VALIDITY,
        "Table 5 appears to give b_rd as +0.0015, but the text has b falling with density: we take −0.0015.",
        check_gamma_ref_pct=0.062522,
    ),
    _law(
        "stokoe1999-gamma-ref",
        "Reference strain from stress",
        "a (σ/Pa)^b",
        _gamma_ref(stokoe_gamma_ref_pct, (STRESS,), factor("a"), _exponent("b")),
        _CURVATURE,
        _GRANULAR,
        _NO_CURVATURE,
        check_gamma_ref_pct=0.087963,
    ),
    _law(
        "menq2003-gamma-ref",
        "Sands and gravels: reference strain from stress and Cu",
        "a Cu^b (σ/Pa)^(c Cu^d);  the curvature gains curvature_slope log10(σ/Pa)",
        _gamma_ref(
            menq_gamma_ref_pct,
            (STRESS, "cu"),
            factor("a"),
            _exponent("c"),
            _exponent("b"),
            _exponent("d", 0.3),
        ),
        Regression(
            "curvature",
            menq_curvature,
            (STRESS,),
            (*_CURVATURE.parameters, Parameter("curvature_slope", 0.2)),
        ),
        _GRANULAR,
        "Table 5 gives no curvature; we take Menq's own. Pa is 100 kPa here, and one atmosphere in pyStrata.",
        check_gamma_ref_pct=0.083283,
    ),
    _law(
        "senetakis2013-gamma-ref",
        "Reference strain from stress and Cu, exponential in Cu",
        "a exp(b Cu) (σ/Pa)^c",
        _gamma_ref(senetakis_gamma_ref_pct, (STRESS, "cu"), factor("a"), _exponent("c"), _exponent("b", 0.4)),
        _CURVATURE,
        _GRANULAR,
        _NO_CURVATURE,
        check_gamma_ref_pct=0.060523,
    ),
    _law(
        "wichtmann2013-gamma-ref",
        "Reference strain from stress, Cu and fines",
        "a Cu^b (σ/Pa)^c exp(d FC^e)",
        _gamma_ref(
            wichtmann_gamma_ref_pct,
            (STRESS, "cu", "fines_pct"),
            factor("a"),
            _exponent("c"),
            _exponent("b"),
            Parameter("d", 0.5),
            Parameter("e", 0.1, 0.01, 1),
        ),
        _CURVATURE,
        _GRANULAR,
        _NO_CURVATURE,
        check_gamma_ref_pct=0.068168,
    ),
    _law(
        "chen2019-gamma-ref",
        "Sand-gravel mixtures: reference strain from Cu",
        "a Cu^b + c",
        Regression(
            "gamma_ref_pct",
            chen_gamma_ref_pct,
            ("cu",),
            (
                Parameter("c", 0.15, 1e-4, 10),
                Parameter("a", 10, 0, 1e4),
                Parameter("b", 1.5, -8, 0, trials=(-0.5, -6.0)),
            ),
            limits=(("cu", 1.0, 15.0),),
        ),
        _CURVATURE,
        _GRANULAR | {"cu": (1.0, 15.0)},
        _NO_CURVATURE,
        check_gamma_ref_pct=0.75756,
    ),
    Model(
        "ishibashi-zhang1993",
        "G/Gmax from stress and plasticity; published only",
        "G/Gmax = K(γ, PI) σ^m(γ, PI), at most 1",
        f"{CITATION}, Eq. 6",
        (STRESS, "plasticity_index_pct"),
        {"g_over_gmax": ishibashi_zhang},
        departures=("Strain enters as a fraction. The equation passes 1 at high stress, where we cap it.",),
        soils=BOTH_KINDS,
        check=Check({STRESS: 100, "plasticity_index_pct": 15, STRAIN: 0.1}, 0.52819),
    ),
)
