"""Chooses a regression's minimum: the one nearest to its start, unless another is plainly better."""

from dataclasses import replace

import numpy as np

from soildb.fitting import search
from soildb.fitting.linearisation import Problem
from soildb.fitting.pooling import Prior
from soildb.fitting.regression import AT_LIMIT, NO_VARIATION, Fit, nearest_minimum
from soildb.fitting.scatter import curve_shifts, outlier_weights

# Twice the log of the likelihood ratio by which another minimum must win.
_PLAINLY_BETTER = 10.0
_LEAST_CURVES_TO_LEAVE_PRIOR = 6
_HELD_AT_BEST = "these tests hardly constrain it, so it is held where they are fitted best"


def _misfit_ratio(fit: Fit, other_theta: np.ndarray) -> float:
    """The fit's mean square over that of other coefficients, on the curves that either of them trusts."""
    problem = fit.problem
    data, response = problem.data, problem.response
    other_shifts = curve_shifts(response, data, problem.predict(other_theta))
    weights = data.per_point(np.maximum(fit.linear.weights, outlier_weights(response, other_shifts, 0.0)))

    def misfit(theta: np.ndarray) -> float:
        squares = (problem.observed - problem.predict_fitted(theta)) ** 2
        return float(np.average(squares, weights=weights)) + response.negligible_residual**2

    return misfit(fit.theta) / misfit(other_theta)


def _past_limits(fit: Fit, prior: Prior | None) -> Fit:
    """Where a parameter has run into its limit, one that it stood in for may finish the work."""
    if not fit.at_bound or NO_VARIATION not in fit.held.values():
        return fit
    problem = fit.problem
    values = list(problem.decode(fit.theta).items())
    at_limits = {values[index][0]: float(values[index][1]) for index in fit.at_bound}
    try:
        other = nearest_minimum(
            replace(problem, given=problem.given | at_limits), prior, dict.fromkeys(fit.at_bound, AT_LIMIT)
        )
    except (ArithmeticError, ValueError):  # No parameter is left that has any effect.
        return fit
    return other if _misfit_ratio(fit, other.linear.theta) > 2 else fit


def _may_be_trapped(fit: Fit) -> bool:
    """A pooled fit stays by its parent, unless many curves miss an equation that has several minima."""
    if fit.prior is None:
        return True
    problem = fit.problem
    if not any(parameter.trials for parameter in problem.regression.parameters):
        return False
    shifts = curve_shifts(problem.response, problem.data, fit.predicted)
    shifts = shifts[~np.isnan(shifts)]
    if len(shifts) < _LEAST_CURVES_TO_LEAVE_PRIOR:
        return False
    if np.std(shifts) <= 0.4 * problem.response.nominal_scatter:
        return False
    return _advantage(search.best_minimum(problem, at_a_glance=True).start, fit) > _PLAINLY_BETTER / 3


def _advantage(theta: np.ndarray, fit: Fit) -> float:
    """Of other coefficients over the fit's. The curves of one soil are neither independent nor the same."""
    data = fit.problem.data
    curves = len(data.counts)
    independent_curves = max(np.sqrt(curves * data.count("soils")), _LEAST_CURVES_TO_LEAVE_PRIOR)
    freedom = np.clip(curves - np.count_nonzero(theta != fit.start), 0, independent_curves)
    return float(freedom * np.log(_misfit_ratio(fit, theta)))


@np.errstate(all="ignore")
def best_fit(problem: Problem, prior: Prior | None) -> Fit:
    """A fit that leaves its parent's minimum for a better one is not pooled."""
    nearest = _past_limits(nearest_minimum(problem, prior), prior)
    if not _may_be_trapped(nearest):
        return nearest
    nearest.release()
    restarted = search.best_minimum(problem)
    is_plainly_better = _advantage(restarted.start, nearest) > _PLAINLY_BETTER
    if not is_plainly_better:
        return nearest
    best = nearest_minimum(restarted, None)
    moved = {index: _HELD_AT_BEST for index in best.held if restarted.start[index] != problem.start[index]}
    return replace(best, held=best.held | moved)
