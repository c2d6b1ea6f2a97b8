"""Fits a few parameters to one record, by the Levenberg-Marquardt method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from soildb.physics import ReductionError

LEAST_SCATTER = 1e-4
"""Of a signal scaled to 1. Less counts as this much, so that rounding decides nothing on a clean record."""

_STEP = 1e-5
_MOST_ITERATIONS = 60
# Four standard errors, squared.
_SIGNIFICANT = 16.0


@dataclass(frozen=True)
class Fit:
    values: np.ndarray
    errors: np.ndarray
    residuals: np.ndarray

    @property
    def squares(self) -> float:
        return float(max(self.residuals @ self.residuals, len(self.residuals) * LEAST_SCATTER**2))

    @property
    def scatter(self) -> float:
        return float(np.sqrt(self.squares / max(len(self.residuals) - len(self.values), 1)))

    def improves_on(self, simpler: "Fit") -> bool:
        """Whether it explains more than its extra parameters would by chance."""
        return simpler.squares - self.squares > _SIGNIFICANT * self.scatter**2


def robust_deviation(values: np.ndarray) -> float:
    """The standard deviation of normal noise about zero, from its median size."""
    return float(np.median(np.abs(values)) / 0.6745)


@np.errstate(all="ignore")
def fit(residuals_of: Callable[[np.ndarray], np.ndarray], start: Sequence[float] | np.ndarray) -> Fit:
    """The parameters should be scaled to about 1."""
    values = np.array(start, dtype=float)
    residuals = residuals_of(values)
    identity = np.eye(len(values))
    restraint = 1e-3
    for _ in range(_MOST_ITERATIONS):
        slopes = [residuals_of(values + step) - residuals_of(values - step) for step in _STEP * identity]
        jacobian = np.array(slopes) / (2 * _STEP)
        if not np.isfinite(jacobian).all():
            raise ReductionError("no vibration of a single mode fits the readings")
        information = jacobian @ jacobian.T
        information += 1e-12 * (np.trace(information) + 1) * identity
        while True:
            restrained = information + restraint * np.diag(np.diag(information))
            move = np.linalg.solve(restrained, -jacobian @ residuals)
            trial = residuals_of(values + move)
            # The slack lets the last small moves through, whose gain is lost in rounding.
            if trial @ trial <= (residuals @ residuals) * (1 + 1e-12):
                values, residuals, restraint = values + move, trial, restraint / 10
                break
            restraint = max(10 * restraint, 1e-4)
            if restraint > 1e8:
                break
        if restraint > 1e8 or np.abs(move).max() < 1e-10:
            break
    unit_errors = np.sqrt(np.abs(np.diag(np.linalg.inv(information))))
    return Fit(values, unit_errors * Fit(values, unit_errors, residuals).scatter, residuals)
