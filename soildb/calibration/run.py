"""Brings every scope's versions up to date with the data, in one transaction."""

from dataclasses import replace
from math import log

from soildb.calibration import curve_fits
from soildb.calibration.refit import refit
from soildb.calibration.snapshots import current_data
from soildb.findings import Finding
from soildb.models import MODELS
from soildb.models.declaration import Model
from soildb.parameter_sets import FITTING_METHOD, ParameterSet
from soildb.results import Outcome, Progress
from soildb.soils.scopes import Scope
from soildb.store import revisions, versions
from soildb.store.engine import Connection
from soildb.store.versions import State


def _differ_plainly(model: Model, old: ParameterSet, new: ParameterSet) -> bool:
    """By more than two standard errors, and by enough to matter; or in resting on synthetic data."""
    for parameter in model.parameters:
        before, after = old.parameters[parameter.name], new.parameters[parameter.name]
        change = abs(after.value - before.value)
        size = abs(log(after.value / before.value)) if parameter.positive else change
        errors = [each.stderr for each in (before, after) if each.stderr is not None]
        if size > 0.1 * parameter.spread and change > 2 * min(errors, default=0.0):
            return True
    return old.synthetic != new.synthetic


class _Run:
    """Nothing is written until all is fitted, so that readers of a SQLite file are not kept waiting."""

    def __init__(self, connection: Connection, revision: int, outcome: Outcome, renew: bool) -> None:
        self.connection, self.revision, self.outcome = connection, revision, outcome
        self.renew = renew
        self.after_withdrawal = revisions.withdrew_since(connection, versions.calibrated_revision(connection))
        self.fit_data = current_data(connection)
        self.before = versions.states(connection)
        self.after = dict(self.before)
        self.new: dict[tuple[str, Scope], ParameterSet] = {}

    def _current(self, model: Model, scope: Scope) -> ParameterSet | None:
        state = self.after.get((model.name, scope), State())
        if state.version is None:
            return None
        return self.new.get((model.name, scope)) or versions.version(
            self.connection, model.name, scope, state.version
        )

    def _parent(self, model: Model, scope: Scope) -> ParameterSet | None:
        """The nearest sound fit above the scope that rests on the scope's own kind of soil."""
        kinds = self.fit_data.kinds(model, scope)
        for wider in scope.lineage()[1:]:
            if self.after.get((model.name, wider), State()).failed:
                raise ArithmeticError(f"it leans on {wider}, which is not up to date")
            fit = self._current(model, wider)
            if fit and not fit.flaw and model.soils.fit_informs(fit.fine_share, kinds):
                return fit
        return None

    def _needs_newer_parent(self, model: Model, scope: Scope) -> bool:
        """A scope keeps its parent version, unless asked to renew it or a withdrawal has discredited it."""
        if not (self.renew or self.after_withdrawal) or scope == Scope():
            return False
        own, parent = self._current(model, scope), self._parent(model, scope)
        leaned_on = versions.parent_of(self.connection, own) if own else None
        if leaned_on is None:
            return self.renew and parent is not None
        if parent is None:
            return True
        if leaned_on.reference() == parent.reference():
            return False
        return self.renew or _differ_plainly(model, leaned_on, parent)

    def fail(self, what: str, error: Exception) -> str:
        reason = f"the fit failed ({error or type(error).__name__})"
        message = f"{what}: {reason}. The data are stored; the next ingest or calibrate tries again."
        self.outcome.findings.append(Finding("warning", "fit-failed", message))
        return reason

    def _state(self, model: Model, scope: Scope, old: State) -> State:
        digest = self.fit_data.digest(model, scope)
        if digest is None:
            shortfall = self.fit_data.shortfall(model, scope)
            is_worth_saying = shortfall.has_measurements or old.version is not None
            if is_worth_saying and old.reason != shortfall.reason:
                self.outcome.not_fitted.append(
                    {
                        "model": model.name,
                        "class": scope.soil_class,
                        "region": scope.region or None,
                        "reason": shortfall.reason,
                    }
                )
            return State(reason=shortfall.reason)
        stamp = f"{FITTING_METHOD}:{digest}"
        try:
            if old.digest == stamp and not self._needs_newer_parent(model, scope):
                return State(old.version, stamp)
            fitted = refit(self.fit_data, model, scope, self._parent(model, scope))
        except Exception as error:  # Whatever went wrong in one fit must not cost the others.
            return replace(old, reason=self.fail(f"{model.name}, {scope}", error), failed=True)
        number = versions.last_number(self.connection, model.name, scope) + 1
        fitted = replace(fitted, version=number, revision=self.revision)
        self.new[model.name, scope] = fitted
        if fitted.flaw:
            self.outcome.findings.append(Finding("warning", "poor-fit", f"{fitted.label}: {fitted.flaw}"))
        self.outcome.moved.append(versions.movement(self.connection, fitted))
        return State(number, stamp)

    def refit_all(self, progress: Progress) -> None:
        # A region keeps the letter case in which it was first delivered.
        known = {scope: scope for _, scope in self.before}
        scopes = [known.get(scope, scope) for scope in dict.fromkeys([*self.fit_data.scopes, *known])]
        work = [(model, scope) for model in MODELS.values() if model.regressions for scope in scopes]
        for done, (model, scope) in enumerate(work):
            progress("Refitting models", done, len(work))
            self.after[model.name, scope] = self._state(
                model, scope, self.before.get((model.name, scope), State())
            )

    def write(self) -> None:
        for fitted in self.new.values():
            versions.add_version(self.connection, fitted)
        changed = {place: state for place, state in self.after.items() if self.before.get(place) != state}
        versions.set_states(self.connection, changed)
        for model, sample_id, note in curve_fits.store_soil_fits(self.fit_data, self.connection):
            message = f"{model}, sample {sample_id}: {note}."
            self.outcome.findings.append(Finding("warning", "soil-fit", message, sample_id=sample_id))
        self.outcome.new_versions = list(self.new.values())


def _has_work(connection: Connection) -> bool:
    if versions.is_pending(connection) or versions.has_failed_fits(connection):
        return True
    # A model that was declared since the last calibration has no state yet.
    known = {model for model, _ in versions.states(connection, [Scope()])}
    return bool(known) and any(model.regressions and name not in known for name, model in MODELS.items())


def calibrate(connection: Connection, outcome: Outcome, progress: Progress, renew: bool = False) -> None:
    """Adds the new versions, and what could not be fitted, to `outcome`."""
    revision = revisions.last_data_revision(connection)
    if revision is None or not (renew or _has_work(connection)):
        return
    progress("Loading", 0, 1)
    run = _Run(connection, revision, outcome, renew)
    try:
        fits = curve_fits.fit_new_curves(run.fit_data, connection, progress)
    except (ArithmeticError, ValueError) as error:
        run.fail("single curves", error)
        fits = None
    run.refit_all(progress)
    run.write()
    if fits is not None:
        curve_fits.store_curve_fits(connection, *fits)
        versions.mark_calibrated(connection, revision)
