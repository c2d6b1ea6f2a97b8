"""Weighs a scope's own data against its parent's coefficients. Parameters are in units of their spread."""

from dataclasses import dataclass

import numpy as np

from soildb.fitting.scatter import Scatter

_TAIL_DEGREES_OF_FREEDOM = 4


@dataclass(frozen=True)
class Prior:
    """What a scope inherits: how far scopes differ in their coefficients, and how residuals scatter.

    `covariance` covers all the regression's parameters, in the solver's own units.
    Only those in `may_move` are fitted: what a parent's data left undetermined, a part of them does too.
    A prior `is_of_population` where the scope stands for all soils of its class, and not for one place. It is
    then firmer, and what sets one soil apart is noise, so that a few tests move the fit only a little.
    """

    covariance: np.ndarray
    scatter: Scatter
    may_move: list[int]
    is_of_population: bool = False


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of one or many covariance-like matrices; a direction with no information gets next to none back."""
    size = np.trace(matrix, axis1=-2, axis2=-1)[..., None, None]
    return np.linalg.inv(matrix + (1e-11 * size + 1e-30) * np.eye(matrix.shape[-1]))


def widening(information: np.ndarray, pull: np.ndarray, precision: np.ndarray) -> float:
    """By how much to loosen the prior when the local data plainly disagree with it.

    Most regions resemble their parent and a few do not, so differences follow Student's t. That is a
    normal distribution with an unknown scale, and this is the scale's most probable value.
    """
    root = np.linalg.cholesky(inverse(precision))
    strengths, directions = np.linalg.eigh(root.T @ information @ root)
    strengths = np.maximum(strengths, 1e-12)
    surprise = (directions.T @ root.T @ pull) ** 2 / strengths
    scales = np.geomspace(1, 1e5, 121)
    variance = 1 + scales[:, None] * strengths
    misfit = np.sum(np.log(variance) + surprise / variance, axis=1)
    return float(scales[np.argmin(misfit + _TAIL_DEGREES_OF_FREEDOM * (np.log(scales) + 1 / scales))])
