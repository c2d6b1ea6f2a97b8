"""How a model is declared. Calibration, prediction and the docs are all driven by these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from soildb.soils.kinds import GRANULAR_SOILS, Soils

Values = Mapping[str, Any]
Equation = Callable[[Values, Values], Any]
"""Takes the conditions and the coefficients, each by name; either may hold arrays."""

STRAIN = "shear_strain_pct"
STRESS = "mean_stress_kpa"
ATMOSPHERE_KPA = 100.0

# What is taken, and said to be taken, where an input is not stated.
DEFAULT_INPUTS = {"kc": 1.0, "ocr": 1.0, "preparation_factor": 1.0, "frequency_hz": 1.0, "cycles": 10.0}


@dataclass(frozen=True)
class Parameter:
    """`spread` is the range over which soils plausibly differ.

    Data that leave a larger standard error do not determine the parameter. A `positive` one is fitted,
    and its spread given, in natural logarithms. Where the equation has several minima, `trials` are
    values that between them start a fit in each.
    """

    name: str
    spread: float
    lower: float = -inf
    upper: float = inf
    positive: bool = False
    trials: tuple[float, ...] = ()


def factor(name: str, spread: float = 1.5) -> Parameter:
    return Parameter(name, spread, 1e-9, 1e9, positive=True)


@dataclass(frozen=True)
class Regression:
    """One least-squares problem. Parameters stand in the order in which thin data should free them."""

    response: str
    equation: Equation
    inputs: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    # Data outside these limits stay out of the fit.
    limits: tuple[tuple[str, float, float], ...] = ()


@dataclass(frozen=True)
class Tie:
    """A coefficient that is a weighted sum of others."""

    name: str
    weights: Mapping[str, float]
    note: str


@dataclass(frozen=True)
class Envelope:
    """Bounding curves around a scope's data.

    `coefficients` takes the fitted ones and the lowest and highest curve's shift (in logit or logarithm).
    """

    coefficients: Callable[[Values, float, float], dict[str, float]]
    lower: Equation
    upper: Equation


@dataclass(frozen=True)
class Model:
    """`regressions` run in order, each seeing the coefficients of those before it.

    `outputs` are what it predicts, the main one first.
    """

    name: str
    summary: str
    equation: str
    citation: str
    inputs: tuple[str, ...]
    outputs: Mapping[str, Equation]
    regressions: tuple[Regression, ...] = ()
    validity: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    departures: tuple[str, ...] = ()
    ties: tuple[Tie, ...] = ()
    envelope: Envelope | None = None
    # Models whose coefficients this one takes at the time of prediction.
    borrows: tuple[str, ...] = ()
    soils: Soils = GRANULAR_SOILS

    @property
    def quantity(self) -> str:
        return next(iter(self.outputs))
