"""A solved regression as a version records it: coefficients, their errors, and the prior for scopes below."""

import numpy as np

from soildb.calibration import evidence
from soildb.fitting.observations import ENOUGH_GROUPS
from soildb.fitting.pooling import Prior
from soildb.fitting.regression import AT_LIMIT, Fit, scatter_between_scopes
from soildb.fitting.scatter import Scatter, curve_shifts
from soildb.models.declaration import Model, Regression
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import Coefficient, RegressionFit, StoredPrior


def prior_from(regression: Regression, stored: StoredPrior | None) -> Prior:
    names = [parameter.name for parameter in regression.parameters]
    if stored:
        may_move = [names.index(name) for name in stored["may_move"]]
        return Prior(np.array(stored["covariance"]), Scatter.from_dict(stored["scatter"]), may_move)
    # A paper gives no errors, so its coefficients are trusted to half the range over which soils differ.
    variances = [(parameter.spread / 2) ** 2 for parameter in regression.parameters]
    return Prior(np.diag(variances), Scatter.nominal(RESPONSES[regression.response]), list(range(len(names))))


def _prior_for_scopes_below(fit: Fit) -> StoredPrior:
    """A pooled fit passes on what it was given; an unpooled one, how far its own sources differ."""
    if fit.prior:
        covariance, may_move = fit.prior.covariance, fit.prior.may_move
    else:
        covariance, may_move = scatter_between_scopes(fit), fit.free
    return {
        "covariance": covariance.tolist(),
        "scatter": fit.scatter.to_dict(),
        "may_move": [fit.problem.regression.parameters[index].name for index in may_move],
    }


def summarise(fit: Fit) -> tuple[dict[str, Coefficient], RegressionFit]:
    problem = fit.problem
    parameters = problem.regression.parameters
    values = problem.decode(fit.theta)
    free = [parameters[index] for index in fit.free]
    covariance, local_shares = fit.uncertainty()
    # A positive parameter was fitted as its logarithm.
    to_natural = np.array([values[parameter.name] if parameter.positive else 1.0 for parameter in free])
    covariance = covariance * np.outer(to_natural, to_natural)
    if not np.isfinite(covariance).all():
        raise FloatingPointError("its errors cannot be worked out")
    coefficients = {}
    for index, parameter in enumerate(parameters):
        name = parameter.name
        if index not in fit.free:
            coefficients[name] = Coefficient(problem.given[name], None, "held", fit.held[index], 0.0)
            continue
        position = fit.free.index(index)
        value, stderr = float(values[name]), float(np.sqrt(covariance[position, position]))
        local_share = float(local_shares[position])
        if index in fit.at_bound:
            coefficients[name] = Coefficient(value, stderr, "at-bound", AT_LIMIT, local_share)
        else:
            coefficients[name] = Coefficient(value, stderr, "fitted", None, local_share)
    response = problem.regression.response
    predicted = fit.predicted
    return coefficients, {
        "pooled": fit.prior is not None,
        "n": len(predicted),
        "rmse": evidence.rmse(response, problem.data.values, predicted),
        "r2": evidence.r2(response, problem.data.values, predicted),
        "rmse_of": evidence.error_scale(response),
        "errors_from": problem.data.independent_level or "the scatter handed down",
        "free": [parameter.name for parameter in free],
        "covariance": covariance.tolist(),
        "hands_down": _prior_for_scopes_below(fit),
    }


def tied(model: Model, values: dict[str, float], last_stage: RegressionFit) -> dict[str, Coefficient]:
    coefficients = {}
    for tie in model.ties:
        weights = np.array([tie.weights.get(name, 0.0) for name in last_stage["free"]])
        stderr = float(np.sqrt(max(weights @ np.array(last_stage["covariance"]) @ weights, 0)))
        coefficients[tie.name] = Coefficient(float(values[tie.name]), stderr, "fitted", tie.note)
    return coefficients


def of_envelope(model: Model, fit: Fit, values: dict[str, float]) -> dict[str, Coefficient]:
    """Those of the bounding curves, which pass through the lowest and highest curve that is no outlier."""
    if not model.envelope:
        return {}
    problem = fit.problem
    shifts = curve_shifts(problem.response, problem.data, fit.predicted)
    ordinary = [0.0, *shifts[~fit.is_outlier & ~np.isnan(shifts)]]
    note = "bounds this scope's curves"
    if problem.data.count("soils") < ENOUGH_GROUPS:
        usual_reach = 2 * problem.response.nominal_scatter
        ordinary += [-usual_reach, usual_reach]
        note = "too few soils to bound the scope: at least the usual scatter"
    bounds = model.envelope.coefficients(values, min(ordinary), max(ordinary))
    return {name: Coefficient(float(value), None, "fitted", note) for name, value in bounds.items()}
