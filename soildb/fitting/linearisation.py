"""A regression's residuals and derivatives near one set of coefficients."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from soildb.fitting import rank, scatter
from soildb.fitting.observations import Observations
from soildb.models.declaration import Coefficients, Regression, Tie
from soildb.models.responses import RESPONSES, Response

DERIVATIVE_STEP = 1e-6
"""In units of a parameter's spread."""
# So many, at all their nudges, stay within the processor's cache.
_MOST_POINTS_AT_ONCE = 3000


def with_ties(values: Coefficients, ties: tuple[Tie, ...]) -> dict[str, Any]:
    tied = {tie.name: sum(weight * values[name] for name, weight in tie.weights.items()) for tie in ties}
    return {**values, **tied}


@dataclass(frozen=True)
class Problem:
    """`given` holds every coefficient of the model: this regression starts from them.

    The solver's vector `theta` has the logarithm of each positive parameter.
    """

    regression: Regression
    data: Observations
    given: dict[str, float]
    ties: tuple[Tie, ...] = ()

    @property
    def response(self) -> Response:
        return RESPONSES[self.regression.response]

    @cached_property
    def observed(self) -> np.ndarray:
        return self.response.to_fitted(self.data.values)

    @cached_property
    def spreads(self) -> np.ndarray:
        return np.array([parameter.spread for parameter in self.regression.parameters])

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        parameters = self.regression.parameters
        return self.encode({p.name: p.lower for p in parameters}), self.encode(
            {p.name: p.upper for p in parameters}
        )

    @cached_property
    def start(self) -> np.ndarray:
        return np.clip(self.encode(self.given), *self.bounds)

    def encode(self, values: dict[str, float]) -> np.ndarray:
        return np.array(
            [np.log(values[p.name]) if p.positive else values[p.name] for p in self.regression.parameters]
        )

    def decode(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        pairs = zip(self.regression.parameters, theta, strict=True)
        return {p.name: np.exp(value) if p.positive else value for p, value in pairs}

    def predict(self, theta: np.ndarray) -> np.ndarray:
        predicted = self.regression.equation(
            self.data.inputs, with_ties({**self.given, **self.decode(theta)}, self.ties)
        )
        if np.shape(predicted) == self.data.values.shape:
            return predicted
        return np.full(self.data.values.shape, predicted)

    def predict_fitted(self, theta: np.ndarray) -> np.ndarray:
        return self.response.to_fitted(self.predict(theta))

    def predict_around(self, theta: np.ndarray, nudges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """On the scale of least squares: at `theta`, and a row for each nudge of it."""
        thetas = np.vstack([theta, theta + nudges])
        values = with_ties({**self.given, **self.decode(thetas.T[:, :, None])}, self.ties)
        predicted = np.empty((len(thetas), len(self.data.values)))
        for start in range(0, len(self.data.values), _MOST_POINTS_AT_ONCE):
            part = slice(start, start + _MOST_POINTS_AT_ONCE)
            inputs = {name: column[part] for name, column in self.data.inputs.items()}
            predicted[:, part] = self.response.to_fitted(self.regression.equation(inputs, values))
        return predicted[0], predicted[1:]


@dataclass
class Linearisation:
    """Derivatives for the parameters in `free`, each in units of its spread. Curves carry `weights`."""

    problem: Problem
    theta: np.ndarray
    free: list[int]
    weights: np.ndarray
    predicted: np.ndarray = field(init=False)
    residual: np.ndarray = field(init=False)
    jacobian: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        problem = self.problem
        self._root_weight = problem.data.per_point(np.sqrt(self.weights))
        nudges = DERIVATIVE_STEP * np.diag(problem.spreads)[self.free]
        self.predicted, self.jacobian = problem.predict_around(self.theta, nudges)
        # In place, since it is the largest array that a fit has.
        self.jacobian -= self.predicted
        self.jacobian *= self._root_weight / DERIVATIVE_STEP
        self.residual = self._root_weight * (problem.observed - self.predicted)
        if not (np.isfinite(self.jacobian).all() and np.isfinite(self.residual).all()):
            raise FloatingPointError("the equation has no finite value for some of these tests")

    def residual_at(self, theta: np.ndarray) -> np.ndarray:
        return self._root_weight * (self.problem.observed - self.problem.predict_fitted(theta))

    @cached_property
    def information(self) -> np.ndarray:
        return self.jacobian @ self.jacobian.T

    @cached_property
    def information_by_curve(self) -> np.ndarray:
        return np.array([self.problem.data.per_curve(row * self.jacobian) for row in self.jacobian]).T

    @cached_property
    def score_by_curve(self) -> np.ndarray:
        return self.problem.data.per_curve(self.jacobian * self.residual).T

    @cached_property
    def _moves(self) -> list[np.ndarray]:
        return scatter.departures(self.problem.response, self.problem.data, self.predicted)

    def own_scatter(self, inherited: scatter.Scatter) -> scatter.Scatter:
        """Of what is left once the free parameters have taken up all they can."""
        directions = rank.independent_rows(self.jacobian)[1]
        unexplained = self.residual - (directions @ self.residual) @ directions
        return scatter.estimate(self.problem.data, unexplained, self._moves, inherited)

    @cached_property
    def _pulls(self) -> np.ndarray:
        by_departure = [self.problem.data.per_curve(self.jacobian * move) for move in self._moves]
        return np.array(by_departure).transpose(2, 0, 1)

    def noise(self, variances: scatter.Scatter, soil_share: float = 1.0) -> np.ndarray:
        """The covariance of J'r."""
        shared = scatter.shared_pulls(self.problem.data, self._pulls, variances, soil_share)
        size = len(self.free)
        return variances.point * self.information + self._pulls.reshape(-1, size).T @ shared.reshape(-1, size)

    def noise_by_curve(self, variances: scatter.Scatter, soil_share: float = 1.0) -> np.ndarray:
        """Each curve's part of that."""
        shared = scatter.shared_pulls(self.problem.data, self._pulls, variances, soil_share)
        return variances.point * self.information_by_curve + self._pulls.transpose(0, 2, 1) @ shared
