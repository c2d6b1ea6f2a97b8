"""How residuals scatter between points, curves, soils and sources.

A curve departs from a model mostly as a whole: it shifts, and it steepens. Those two departures are
split into variances between curves of a soil, soils of a source, and sources.
"""

from dataclasses import dataclass

import numpy as np

from soildb.fitting.observations import Observations, group_sums
from soildb.models.responses import Response
from soildb.parameter_sets import StoredScatter

_INHERITED_DEGREES_OF_FREEDOM = 2


@dataclass(frozen=True)
class Scatter:
    """`between` has a row per departure, and the variances between curves, soils and sources as columns."""

    point: float
    between: np.ndarray

    @classmethod
    def nominal(cls, response: Response) -> "Scatter":
        shift = [response.nominal_scatter**2 / 3] * 3
        if response.per != "point":
            return cls(0.0, np.array([shift]))
        return cls(0.02**2 if response.link == "logit" else 0.1**2, np.array([shift, [0.01] * 3]))

    @classmethod
    def from_dict(cls, stored: StoredScatter) -> "Scatter":
        return cls(stored["point"], np.array(stored["between"]))

    def to_dict(self) -> StoredScatter:
        return {"point": self.point, "between": self.between.tolist()}


def departures(response: Response, data: Observations, predicted: np.ndarray) -> list[np.ndarray]:
    """How each observation moves if its curve shifts or steepens, on the scale of least squares."""
    if response.per != "point":
        return [np.ones_like(predicted)]
    shift = predicted * (1 - predicted) if response.link == "logit" else np.ones_like(predicted)
    steepen = shift * response.to_link(predicted) if response.link == "logit" else predicted
    overlap = data.per_curve(shift * steepen) / (data.per_curve(shift * shift) + 1e-30)
    return [shift, steepen - data.per_point(overlap) * shift]


def estimate(
    data: Observations, residual: np.ndarray, moves: list[np.ndarray], inherited: Scatter
) -> Scatter:
    """A nested analysis of variance, leaning on `inherited` where there are few degrees of freedom."""

    def blended(squares: float, freedom: int, known: float, prior: float) -> float:
        if freedom <= 0:
            return prior
        own = max(squares / freedom - known, 0)
        return (freedom * own + _INHERITED_DEGREES_OF_FREEDOM * prior) / (
            freedom + _INHERITED_DEGREES_OF_FREEDOM
        )

    soil = data.groups["soils"][1]
    source_of_soil = np.zeros(data.count("soils"), dtype=int)
    source_of_soil[soil] = data.groups["sources"][1]
    curves_per_soil, soils_per_source = np.bincount(soil), np.bincount(source_of_soil)
    between = []
    for move, prior in zip(moves, inherited.between, strict=True):
        # The small constant tempers a curve whose points say nothing about this departure.
        size = data.per_curve(move * residual) / (data.per_curve(move * move) + 0.005)
        residual = residual - move * data.per_point(size)
        soil_mean = np.bincount(soil, size) / curves_per_soil
        source_mean = np.bincount(source_of_soil, soil_mean) / soils_per_source
        curve = blended(np.sum((size - soil_mean[soil]) ** 2), len(size) - len(soil_mean) - 1, 0, prior[0])
        from_curves = curve * np.mean(1 / curves_per_soil)
        squares = np.sum((soil_mean - source_mean[source_of_soil]) ** 2)
        soils = blended(squares, len(soil_mean) - len(source_mean) - 1, from_curves, prior[1])
        from_soils = (soils + from_curves) * np.mean(1 / soils_per_source)
        sources = blended(np.var(source_mean) * len(source_mean), len(source_mean) - 2, from_soils, prior[2])
        between.append([curve, soils, sources])
    freedom = len(residual) - len(moves) * len(data.counts)
    return Scatter(blended(float(residual @ residual), freedom, 0, inherited.point), np.array(between))


def score_covariance(
    data: Observations, information: np.ndarray, pulls: list[np.ndarray], scatter: Scatter, soil_share: float
) -> np.ndarray:
    """Each curve's part of the covariance of J'r. `pulls` are J' times each departure, per curve.

    What all of a scope's sources share is the scope's own character, and not noise.
    """
    covariance = scatter.point * information
    shares = {"soils": soil_share, "sources": 1 - 1 / data.count("sources")}
    for pull, variances in zip(pulls, scatter.between, strict=True):
        together = variances[0] * pull
        for level, variance in zip(("soils", "sources"), variances[1:], strict=True):
            group = data.groups[level][1]  # type: ignore[index]
            together = together + shares[level] * variance * group_sums(pull, group)[group]
        covariance = covariance + pull[:, :, None] * together[:, None, :]
    return covariance


def curve_shifts(response: Response, data: Observations, predicted: np.ndarray) -> np.ndarray:
    """How far each curve lies from its prediction on the link's scale. NaN if its points cannot say."""
    measured, weight = data.values, np.ones_like(predicted)
    if response.link == "logit":
        measured, predicted = np.clip(measured, 0.02, 0.98), np.clip(predicted, 0.02, 0.98)
        weight = np.maximum(measured * (1 - measured), predicted * (1 - predicted)) ** 2
    total = data.per_curve(weight)
    shifts = data.per_curve(weight * (response.to_link(measured) - response.to_link(predicted))) / total
    return np.where(total > 0.01, shifts, np.nan)


def outlier_weights(response: Response, shifts: np.ndarray, usual_scatter: float) -> np.ndarray:
    """1 for an ordinary curve, falling fast towards 0 for one far from the rest."""
    known = shifts[~np.isnan(shifts)]
    # Two curves cannot outvote each other, so they are held against the prediction itself.
    centre = np.median(known) if len(known) >= 3 else 0.0
    spread = 1.4826 * np.median(np.abs(known - centre)) if len(known) >= 3 else 0.0
    # The more curves there are, the further out an ordinary one turns up, and the less one can drag.
    deviations = np.clip(1.5 + 0.6 * np.log(len(shifts)), 3, 5)
    limit = deviations * max(spread, usual_scatter, 0.6 * response.nominal_scatter)
    return (limit / np.maximum(np.abs(np.nan_to_num(shifts - centre)), limit)) ** 4
