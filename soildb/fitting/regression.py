"""Fits one regression in one scope: unpooled, or leaning on a prior. docs/calibration.md has the method."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from soildb.fitting import rank
from soildb.fitting.linearisation import Linearisation, Problem
from soildb.fitting.observations import Level, group_sums
from soildb.fitting.pooling import Prior, inverse, widening
from soildb.fitting.scatter import Scatter, curve_shifts, outlier_weights

_LEAST_LOCAL_SHARE = 0.02
# A prior for a whole population weighs as much as this many sources; one for a region, as one.
_POPULATION_SOURCES = 6
_MAX_ROUNDS, _MAX_STEPS = 16, 60
# This near to a limit, in units of its spread, a parameter stands on it.
_AT_BOUND = 1e-6
NO_VARIATION = "these tests do not vary in what it depends on"
AT_LIMIT = "the data push it against its limit"


@dataclass(frozen=True)
class Fit:
    """`linear` is the problem linearised at its solution. `held` gives the reason for each parameter held.

    An unpooled fit has no `prior`. `precision` is the prior's, after any widening.
    """

    linear: Linearisation
    start: np.ndarray
    scatter: Scatter
    prior: Prior | None
    precision: np.ndarray
    held: dict[int, str]

    @property
    def problem(self) -> Problem:
        return self.linear.problem

    @property
    def theta(self) -> np.ndarray:
        return self.linear.theta

    @property
    def free(self) -> list[int]:
        return self.linear.free

    @property
    def is_outlier(self) -> np.ndarray:
        """For each curve."""
        return self.linear.weights < 1

    @property
    def at_bound(self) -> list[int]:
        """The free parameters that stand on a limit."""
        problem, theta = self.problem, self.theta
        lower, upper = problem.bounds
        distance = np.minimum(theta - lower, upper - theta) / problem.spreads
        return [index for index in self.free if distance[index] < _AT_BOUND]

    @property
    def spreads(self) -> np.ndarray:
        return self.problem.spreads[self.free]

    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Per curve, the noise by which the data are weighed; and the prior's precision."""
        linear = self.linear
        if self.prior:
            return linear.noise_by_curve(
                self.scatter, _soil_share(linear.problem, self.prior)
            ), self.precision
        noise = linear.noise_by_curve(self.scatter).sum(axis=0)
        variance = np.trace(inverse(linear.information) @ noise) / len(linear.free)
        # A faint prior returns a parameter to its start if the only group that informs it is left out.
        return variance * linear.information_by_curve, 1e-3 * np.eye(len(linear.free))

    def left_out(self, level: Level) -> np.ndarray:
        """`theta` without each group in turn, a row each, by one Gauss-Newton step from the full fit."""
        linear, (noise, precision) = self.linear, self._terms()
        group = linear.problem.data.groups[level][1]
        information, score, noise = (
            part.sum(axis=0) - group_sums(part, group)
            for part in (linear.information_by_curve, linear.score_by_curve[:, :, None], noise)
        )
        gain = information @ inverse(noise)
        offset = (linear.theta - self.start)[linear.free] / self.spreads
        steps = np.linalg.solve(gain @ information + precision, gain @ score - (precision @ offset)[:, None])
        thetas = np.tile(linear.theta, (len(steps), 1))
        thetas[:, linear.free] += steps[:, :, 0] * self.spreads
        return np.clip(thetas, *linear.problem.bounds)

    def jackknife(self, level: Level) -> np.ndarray:
        thetas = self.left_out(level)[:, self.free]
        return (len(thetas) - 1) * np.atleast_2d(np.cov(thetas.T, bias=True))

    def uncertainty(self) -> tuple[np.ndarray, np.ndarray]:
        """Covariance of the free parameters, and the share of each one's information that is local."""
        linear, (noise, precision) = self.linear, self._terms()
        gain = linear.information @ inverse(noise.sum(axis=0))
        posterior = inverse(gain @ linear.information + precision)
        scale = np.outer(self.spreads, self.spreads)
        level = linear.problem.data.independent_level
        if level:
            # Widened so that ±1.96 standard errors is Student's 95 % interval.
            own = self.jackknife(level) * (stdtrit(linear.problem.data.count(level) - 1, 0.975) / 1.96) ** 2
        else:
            own = (
                posterior
                @ gain
                @ linear.noise_by_curve(self.scatter).sum(axis=0)
                @ gain.T
                @ posterior
                * scale
            )
        if not self.prior:
            return own, np.ones(len(self.free))
        inherited = posterior @ precision @ posterior * scale
        return own + inherited, np.clip(1 - np.diag(posterior) / np.diag(inverse(precision)), 0, 1)


def _soil_share(problem: Problem, prior: Prior) -> float:
    """The part of the scatter between soils that is noise. What a place's soils share is its own."""
    return 1.0 if prior.is_of_population else 1 - 1 / problem.data.count("soils")


def _precision(problem: Problem, prior: Prior, free: list[int]) -> np.ndarray:
    """Of the free parameters, given that the others stay at the parent's values."""
    scaled = prior.covariance / np.outer(problem.spreads, problem.spreads)
    if prior.is_of_population:
        scaled = scaled / _POPULATION_SOURCES
    within = [prior.may_move.index(index) for index in free]
    return inverse(scaled[np.ix_(prior.may_move, prior.may_move)])[np.ix_(within, within)]


def _select(linear: Linearisation, scatter: Scatter, prior: Prior | None) -> tuple[list[int], dict[int, str]]:
    """Frees parameters in their declared order, as far as the data can determine them."""
    problem = linear.problem
    noise = linear.noise_by_curve(scatter, _soil_share(problem, prior) if prior else 1.0).sum(axis=0)
    chosen: list[int] = []
    held = {}
    for position, index in enumerate(linear.free):
        trial = [*chosen, position]
        block = np.ix_(trial, trial)
        if not rank.has_own_effect(linear.jacobian[position], linear.jacobian[chosen]):
            held[index] = NO_VARIATION
            continue
        sensitivity = inverse(linear.information[block])
        variances = np.diag(sensitivity @ noise[block] @ sensitivity)
        if prior:
            strength = _precision(problem, prior, [index])[0, 0]
            # Against the spread too: a parent whose soils all agree must not silence one that does not.
            determined = variances[-1] * min(strength, 4.0) <= 1 / _LEAST_LOCAL_SHARE
        else:
            determined = bool(np.all(variances <= 1)) and len(linear.residual) > len(trial)
        if determined or not chosen:
            chosen.append(position)
        else:
            held[index] = "these tests cannot tell its effect from the other coefficients' and the scatter"
    if not chosen:
        raise FloatingPointError("no coefficient has any effect on these tests")
    return [linear.free[position] for position in chosen], held


def _descend(
    linear: Linearisation, start: np.ndarray, weigh: np.ndarray | None, precision: np.ndarray
) -> np.ndarray:
    """One bounded Gauss-Newton step. `weigh` is the inverse covariance of J'r, or None if unpooled."""
    free, spreads = linear.free, linear.problem.spreads[linear.free]
    lower, upper = linear.problem.bounds

    def misfit(theta: np.ndarray, residual: np.ndarray) -> float:
        if weigh is None:
            return float(residual @ residual)
        score, offset = linear.jacobian @ residual, (theta - start)[free] / spreads
        return float(score @ weigh @ score + offset @ precision @ offset)

    gain = np.eye(len(free)) if weigh is None else linear.information @ weigh
    gradient = gain @ linear.jacobian @ linear.residual - precision @ ((linear.theta - start)[free] / spreads)
    pinned = ((linear.theta <= lower)[free] & (gradient < 0)) | (
        (linear.theta >= upper)[free] & (gradient > 0)
    )
    step = np.zeros(len(linear.theta))
    curvature = (gain @ linear.information + precision) * np.outer(~pinned, ~pinned)
    scaled = inverse(curvature) @ (gradient * ~pinned)
    step[free] = spreads * scaled / max(1.0, np.abs(scaled).max())
    before = misfit(linear.theta, linear.residual)
    for halving in range(12):
        trial = np.clip(linear.theta + step / 2**halving, lower, upper)
        if misfit(trial, linear.residual_at(trial)) <= before:
            return trial
    return linear.theta


def _solve(
    linear: Linearisation, start: np.ndarray, scatter: Scatter, prior: Prior | None
) -> tuple[Linearisation, np.ndarray]:
    problem, free = linear.problem, linear.free
    weigh, precision = None, np.zeros((len(free), len(free)))
    for number in range(_MAX_STEPS):
        if prior:
            weigh = inverse(linear.noise_by_curve(scatter, _soil_share(problem, prior)).sum(axis=0))
        if prior and number < 3:  # Frozen after that, so that the target stands still.
            information = linear.information @ weigh @ linear.information
            offset = (linear.theta - start)[free] / problem.spreads[free]
            pull = linear.information @ weigh @ linear.jacobian @ linear.residual + information @ offset
            precision = _precision(problem, prior, free)
            precision = precision / widening(information, pull, precision)
        theta = _descend(linear, start, weigh, precision)
        moved = np.abs((theta - linear.theta) / problem.spreads).max()
        linear = Linearisation(problem, theta, free, linear.weights)
        if moved < 1e-5:
            break
    return linear, precision


def nearest_minimum(problem: Problem, prior: Prior | None, fixed: dict[int, str] | None = None) -> Fit:
    """Alternates choosing the free parameters, solving, and down-weighting outliers, until settled.

    `fixed` gives parameters that must not move, each with the reason.
    """
    response = problem.response
    inherited = prior.scatter if prior else Scatter.nominal(response)
    usual_scatter = float(np.sqrt(inherited.between[0].sum())) if prior else 0.0
    start = theta = problem.start
    candidates = prior.may_move if prior else list(range(len(start)))
    barred = {i: "the wider scope does not determine it" for i in range(len(start)) if i not in candidates}
    barred |= fixed or {}
    result = None
    for _ in range(_MAX_ROUNDS):
        shifts = curve_shifts(response, problem.data, problem.predict(theta))
        weights = outlier_weights(response, shifts, usual_scatter)
        linear = Linearisation(problem, theta, [i for i in candidates if i not in barred], weights)
        scatter = linear.own_scatter(inherited)
        free, held = _select(linear, scatter, prior)
        if result:
            if free == result.free and np.allclose(weights, result.linear.weights, atol=0.02):
                break
            # One that looked determined at the start and is not at the solution has run away.
            lost = {index: held[index] for index in result.free if index in held}
            if lost:
                barred, theta, result = barred | {max(lost): lost[max(lost)]}, start, None
                continue
        if free != linear.free:
            linear = Linearisation(
                problem, np.where(np.isin(range(len(start)), free), theta, start), free, weights
            )
        linear, precision = _solve(linear, start, scatter, prior)
        theta, result = linear.theta, Fit(linear, start, scatter, prior, precision, barred | held)
    if result is None:
        raise FloatingPointError("the fit did not settle")
    return result


def scatter_between_scopes(fit: Fit) -> np.ndarray:
    """How far a scope's coefficients may lie from this fit's: as far as one source's (or soil's) do."""
    problem, free = fit.problem, fit.free
    level = problem.data.independent_level or "soils"
    covariance = np.diag((0.01 * problem.spreads) ** 2)
    if problem.data.count(level) > 1:
        covariance[np.ix_(free, free)] += problem.data.count(level) * fit.jackknife(level)
    return covariance
