"""One model in one scope, from its data and what it leans on, into a parameter set."""

from dataclasses import replace
from typing import Any

import numpy as np

from soildb._version import __version__
from soildb.calibration import evidence
from soildb.calibration.fit_data import FitData
from soildb.calibration.flaws import find_flaw
from soildb.fitting import regression as solver
from soildb.fitting.best_fit import best_fit
from soildb.fitting.linearisation import Problem, with_ties
from soildb.fitting.observations import ENOUGH_GROUPS, Observations
from soildb.fitting.pooling import Prior
from soildb.fitting.scatter import Scatter, curve_shifts
from soildb.models.declaration import Model, Regression
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import FITTING_METHOD, Coefficient, ParameterSet
from soildb.published.sets import coefficient_names, prior_set, starting_set
from soildb.soils.scopes import Scope

Basis = dict[str, Any]
"""All that a fit takes from the set above it: `values`, and for a fitted one `priors` and `band`."""

_MOST_OUTLIERS_NAMED = 50


def basis_of(model: Model, parent: ParameterSet) -> Basis:
    return {
        "values": {name: parent.values[name] for name in coefficient_names(model)},
        "priors": {name: found["hands_down"] for name, found in parent.regressions.items()},
        "band": parent.band,
    }


def _prior(regression: Regression, handed_down: dict[str, Any] | None) -> Prior:
    names = [parameter.name for parameter in regression.parameters]
    if handed_down:
        may_move = [names.index(name) for name in handed_down["may_move"]]
        return Prior(np.array(handed_down["covariance"]), Scatter.from_dict(handed_down["scatter"]), may_move)
    # A paper gives no errors, so its coefficients are trusted to half the range over which soils differ.
    variances = [(parameter.spread / 2) ** 2 for parameter in regression.parameters]
    return Prior(np.diag(variances), Scatter.nominal(RESPONSES[regression.response]), list(range(len(names))))


def _summarise(fit: solver.Fit, prior: Prior | None) -> tuple[dict[str, Coefficient], dict[str, Any]]:
    linear, problem = fit.linear, fit.linear.problem
    parameters = problem.regression.parameters
    values = problem.decode(linear.theta)
    covariance, shares = fit.uncertainty()
    to_natural = np.array(
        [values[parameters[i].name] if parameters[i].positive else 1.0 for i in linear.free]
    )
    covariance = covariance * np.outer(to_natural, to_natural)
    if not np.isfinite(covariance).all():
        raise FloatingPointError("its errors cannot be worked out")
    coefficients = {}
    for index, parameter in enumerate(parameters):
        name = parameter.name
        if index not in linear.free:
            coefficients[name] = Coefficient(problem.given[name], None, "held", fit.held[index], 0.0)
            continue
        at = linear.free.index(index)
        found = Coefficient(
            float(values[name]), float(np.sqrt(covariance[at, at])), "fitted", None, float(shares[at])
        )
        if index in fit.at_bound:
            found = replace(found, status="at-bound", note=solver.AT_LIMIT)
        coefficients[name] = found
    free = [parameters[index].name for index in linear.free]
    response, fitted = problem.regression.response, problem.predict(linear.theta)
    return coefficients, {
        "pooled": prior is not None,
        "n": len(fitted),
        "rmse": evidence.rmse(response, problem.data.values, fitted),
        "r2": evidence.r2(response, problem.data.values, fitted),
        "rmse_of": evidence.error_scale(response),
        "errors_from": problem.data.independent_level or "the scatter handed down",
        "free": free,
        "covariance": covariance.tolist(),
        "hands_down": {
            "covariance": (prior.covariance if prior else solver.scatter_between_scopes(fit)).tolist(),
            "scatter": fit.scatter.to_dict(),
            "may_move": [parameters[index].name for index in prior.may_move] if prior else free,
        },
    }


def _tied(model: Model, values: dict[str, float], last: dict[str, Any]) -> dict[str, Coefficient]:
    coefficients = {}
    for tie in model.ties:
        weights = np.array([tie.weights.get(name, 0.0) for name in last["free"]])
        stderr = float(np.sqrt(max(weights @ np.array(last["covariance"]) @ weights, 0)))
        coefficients[tie.name] = Coefficient(float(values[tie.name]), stderr, "fitted", tie.note)
    return coefficients


def _envelope(model: Model, fit: solver.Fit, values: dict[str, float]) -> dict[str, Coefficient]:
    if not model.envelope:
        return {}
    problem = fit.linear.problem
    shifts = curve_shifts(problem.response, problem.data, problem.predict(fit.linear.theta))
    ordinary = [0.0, *shifts[(fit.linear.weights == 1) & ~np.isnan(shifts)]]
    note = "bounds this scope's curves"
    if problem.data.count("soils") < ENOUGH_GROUPS:
        ordinary += [side * 2 * problem.response.nominal_scatter for side in (-1, 1)]
        note = "too few soils to bound the scope: at least the usual scatter"
    bounds = model.envelope.coefficients(values, min(ordinary), max(ordinary))
    return {name: Coefficient(float(value), None, "fitted", note) for name, value in bounds.items()}


def _ranges(data: Observations) -> dict[str, list[float]]:
    return {name: [float(values.min()), float(values.max())] for name, values in sorted(data.inputs.items())}


@np.errstate(all="ignore")
def _fitted(
    fit_data: FitData, model: Model, scope: Scope, basis: Basis, pooling: bool | None
) -> ParameterSet:
    """`pooling` None leans on the basis only where the scope has too few soils."""
    values = dict(basis["values"])
    coefficients: dict[str, Coefficient] = {}
    outliers: dict[str, None] = {}
    regressions, fits, synthetic = {}, [], False
    for regression in model.regressions:
        members = fit_data.members(model, regression, scope)
        if not len(members):
            note = f"it needs {RESPONSES[regression.response].needs}"
            coefficients |= {
                p.name: Coefficient(values[p.name], None, "held", note, 0.0) for p in regression.parameters
            }
            continue
        data = fit_data.observations(members, regression.inputs)
        is_pooled = data.count("soils") < ENOUGH_GROUPS if pooling is None else pooling
        prior = _prior(regression, basis["priors"].get(regression.response)) if is_pooled else None
        fits.append(fit := best_fit(Problem(regression, data, values, model.ties), prior))
        found, regressions[regression.response] = _summarise(fit, None if fit.precision is None else prior)
        coefficients |= found
        values = with_ties(
            values | {name: coefficient.value for name, coefficient in found.items()}, model.ties
        )
        outliers |= dict.fromkeys(members.column("label")[fit.linear.weights < 1])
        synthetic |= bool(members.column("is_synthetic").any())
    last = regressions[model.regressions[-1].response]
    coefficients |= _tied(model, values, last)
    in_papers_order = {
        name: coefficients[name] for name in starting_set(model.name).parameters if name in coefficients
    }
    fitted_on, judged = fits[-1].linear.problem.data, fit_data.judged(model, scope)
    data = fit_data.observations(judged, model.inputs)
    fitted = evidence.predicted(model, data, values)
    left_out = evidence.left_out_evidence(fit_data, model, scope, judged, data, fits, values)
    named = list(outliers)[:_MOST_OUTLIERS_NAMED]
    if len(outliers) > len(named):
        named.append(f"and {len(outliers) - len(named)} more")
    return ParameterSet(
        model.name,
        scope.soil_class,
        scope.region or None,
        "unpooled",
        in_papers_order | _envelope(model, fits[-1], values),
        n_tests=int(members.column("n_tests").sum()),
        n_soils=fitted_on.count("soils"),
        n_sources=fitted_on.count("sources"),
        rmse=evidence.rmse(model.quantity, data.values, fitted),
        r2=evidence.r2(model.quantity, data.values, fitted),
        rmse_of=evidence.error_scale(model.quantity),
        synthetic=synthetic,
        local_share=float(np.mean([coefficients[name].local_share or 0.0 for name in last["free"]])),
        evidence=left_out,
        band=evidence.band(model.quantity, left_out, basis["band"] if last["pooled"] else None),
        ranges=_ranges(data),
        fine_share=fit_data.fine_share(model, scope),
        outliers=named,
        flaw=find_flaw(model, data, np.isin(judged.column("label"), list(outliers)), values, basis["values"]),
        regressions=regressions,
        digest=fit_data.digest(model, scope),
        settings=fit_data.dataset.settings.to_dict() | {"fitting_method": FITTING_METHOD},
        code_version=__version__,
    )


def unpooled(fit_data: FitData, model: Model, scope: Scope) -> ParameterSet:
    return _fitted(fit_data, model, scope, basis_of(model, starting_set(model.name)), False)


def refit(
    fit_data: FitData, model: Model, scope: Scope, parent: ParameterSet | None, basis: Basis | None = None
) -> ParameterSet:
    """Pooled toward `parent`; with none, toward a published set if the data are thin.

    `basis` stands in for that published set, so that a version can be verified after the seeds have changed.
    """
    if parent is None:
        soils = np.unique(fit_data.members(model, model.regressions[-1], scope).column("soil"))
        start = (prior_set if len(soils) < ENOUGH_GROUPS else starting_set)(model.name)
        basis = basis or basis_of(model, start)
        result = _fitted(fit_data, model, scope, basis, None)
        leans = any(found["pooled"] for found in result.regressions.values())
        return replace(result, basis=basis, parent=dict(start.reference()) if leans else None)
    if parent.digest == fit_data.digest(model, scope):
        # Leaning on a fit of the very same tests would count them twice.
        place = {"soil_class": scope.soil_class, "region": scope.region or None}
        return replace(parent, **place, parent=parent.reference() | {"same_tests": True}, basis=None)  # type: ignore[arg-type]
    result = _fitted(fit_data, model, scope, basis_of(model, parent), True)
    return replace(result, parent=dict(parent.reference()), synthetic=result.synthetic or parent.synthetic)
