"""How well a fit does, on its own data and on sources or soils left out of it."""

from typing import Any

import numpy as np

from soildb.calibration.fit_data import FitData, Selection
from soildb.fitting.linearisation import with_ties
from soildb.fitting.observations import ENOUGH_GROUPS, Level, Observations
from soildb.fitting.regression import Fit
from soildb.models import MODELS
from soildb.models.declaration import Model, Values
from soildb.models.responses import RESPONSES, Response
from soildb.published.sets import paper_set
from soildb.soils.scopes import Scope

_DEGRADING = (0.1, 0.9)


def error_scale(quantity: str) -> str:
    """Damping is judged in points of per cent; other positive quantities by their ratio."""
    return f"ln {quantity}" if RESPONSES[quantity].link == "log" and quantity != "damping_pct" else quantity


def _on_error_scale(quantity: str, values: np.ndarray) -> np.ndarray:
    return values if error_scale(quantity) == quantity else RESPONSES[quantity].to_link(values)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def residuals(quantity: str, measured: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    return _on_error_scale(quantity, measured) - _on_error_scale(quantity, predicted)


def rmse(quantity: str, measured: np.ndarray, predicted: np.ndarray) -> float | None:
    return _finite(np.sqrt(np.mean(residuals(quantity, measured, predicted) ** 2)))


def r2(quantity: str, measured: np.ndarray, predicted: np.ndarray) -> float | None:
    error, variance = rmse(quantity, measured, predicted), np.var(_on_error_scale(quantity, measured))
    return float(1 - error**2 / variance) if error is not None and variance > 1e-20 else None


def best_constant(quantity: str, measured: np.ndarray) -> np.ndarray:
    is_logarithmic = error_scale(quantity) != quantity
    return np.full_like(measured, np.exp(np.log(measured).mean()) if is_logarithmic else measured.mean())


def predicted(model: Model, data: Observations, values: Values) -> np.ndarray:
    return np.broadcast_to(model.outputs[model.quantity](data.inputs, values), data.values.shape)


def _half_width(response: Response, measured: np.ndarray, expected: np.ndarray) -> float | None:
    """The shift, on the link's scale, within which 90 % of the points lie; for G/Gmax, the degrading ones."""
    counted = (expected > _DEGRADING[0]) & (expected < _DEGRADING[1]) | (response.link != "logit")
    misses = np.abs(response.to_link(measured[counted]) - response.to_link(expected[counted]))
    return _finite(np.quantile(misses, 0.9)) if len(misses) else None


def _left_out_values(fits: list[Fit], data: Observations, level: Level) -> dict[str, Any]:
    """Each point's coefficients as they would be without its group, in every regression of the model."""
    codes, group = data.groups[level]
    values: dict[str, Any] = {}
    for fit in fits:
        problem = fit.linear.problem
        thetas = np.tile(fit.linear.theta, (len(codes), 1))
        own = problem.data.groups[level][0]
        thetas[np.isin(codes, own)] = fit.left_out(level)[np.isin(own, codes)]
        values |= {
            name: data.per_point(by_group[group]) for name, by_group in problem.decode(thetas.T).items()
        }
    return values


def left_out_evidence(
    fit_data: FitData,
    model: Model,
    scope: Scope,
    judged: Selection,
    data: Observations,
    fits: list[Fit],
    values: Values,
) -> dict[str, Any]:
    fitted_on, quantity = fits[-1].linear.problem.data, model.quantity
    level = fitted_on.independent_level
    if level is None:
        note = (
            f"too few to tell (leaving some out needs {ENOUGH_GROUPS} soils, "
            f"and it has {fitted_on.count('soils')})"
        )
        return {"left_out": None, "rmse": None, "note": note}
    response = RESPONSES[quantity]
    ours = predicted(model, data, with_ties({**values, **_left_out_values(fits, data, level)}, model.ties))
    evidence = {
        "left_out": level,
        "n_groups": data.count(level),
        "n_points": len(ours),
        "rmse": rmse(quantity, data.values, ours),
        "half_width": _half_width(response, data.values, ours),
        "published_rmse": None,
        "yardstick": response.yardstick,
        "yardstick_rmse": None,
    }
    if published := paper_set(model.name, scope):
        theirs = predicted(model, data, published.values)
        evidence["published_rmse"] = rmse(quantity, data.values, theirs)
        evidence["published_half_width"] = _half_width(response, data.values, theirs)
    if response.yardstick and (standard := paper_set(response.yardstick)):
        yardstick = MODELS[response.yardstick]
        theirs = predicted(yardstick, fit_data.observations(judged, yardstick.inputs), standard.values)
        # A yardstick that lacks an input on some points is not on the same points, and is left out.
        evidence["yardstick_rmse"] = rmse(quantity, data.values, theirs)
    return evidence


def band(quantity: str, evidence: dict[str, Any], inherited: dict[str, Any] | None) -> dict[str, Any]:
    """The 90 % band for a new soil: from left-out errors, leaning on the parent's band where they are few."""
    fallback = inherited or RESPONSES[quantity].nominal_band
    if evidence.get("half_width") is None:
        return fallback
    groups, weight = evidence["n_groups"], 4 if inherited else 1
    variance = (groups * evidence["half_width"] ** 2 + weight * fallback["half_width"] ** 2) / (
        groups + weight
    )
    return {
        "half_width": float(np.sqrt(variance)),
        "basis": f"errors on {groups} left-out {evidence['left_out']}",
    }
