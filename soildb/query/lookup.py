"""Finds the parameter set that answers for a model in a scope. Light enough to import for a quick look-up."""

from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

from soildb.errors import NotFoundError, choose, did_you_mean, unknown
from soildb.models import MODELS, find_model
from soildb.parameter_sets import ParameterSet
from soildb.published import sets as published
from soildb.soils.kinds import Kind, kind_of
from soildb.soils.scopes import Scope
from soildb.store import revisions, versions
from soildb.store.engine import Connection
from soildb.store.versions import State

Version = int | str | None
PENDING = "Newer data are stored but not yet fitted: run `soildb calibrate`."
_USUAL_TYPE = {Kind.GRANULAR: "sand", Kind.FINE: "clay"}


def parse_version(version: Version) -> int | str:
    text = str("latest" if version is None else version).strip().casefold()
    return int(text) if text.isdecimal() and len(text) < 10 else text


class Lookup:
    """`connection` is None where there is no database, and only the seeds answer.

    `kind` is that of the soil that is asked about, where more is known of it than the scope's class.
    """

    def __init__(self, connection: Connection | None, scope: Scope, kind: Kind | None = None) -> None:
        self.connection, self.scope = connection, scope
        self.kind = kind
        self._is_about_class = kind is None
        if kind is None and scope.soil_class != "all":
            self.kind = kind_of(scope.soil_class)

    @cached_property
    def lineage(self) -> list[Scope]:
        """The scopes that may answer, nearest first. Where class all mixes kinds, the usual type steps in."""
        scopes = self.scope.lineage()
        if self.kind in _USUAL_TYPE:
            scopes += Scope(_USUAL_TYPE[self.kind], self.scope.region).lineage()
        return list(dict.fromkeys(scopes))

    def informs(self, candidate: ParameterSet) -> bool:
        """Whether a set rests on the kind of soil that is asked about, and on no other."""
        return self.kind is None or MODELS[candidate.model].soils.fit_informs(
            candidate.fine_share, [self.kind]
        )

    def _includes_kind(self, candidate: ParameterSet) -> bool:
        return self.kind is None or self.kind in MODELS[candidate.model].soils.kinds_in_fit(
            candidate.fine_share
        )

    def _may_answer(self, fit: ParameterSet) -> bool:
        if fit.scope != self.scope:
            return self.informs(fit) and not fit.flaw
        # A class such as with-fines or SC may hold both kinds, and whoever names it asks for its own fit.
        is_class_s_kind = self.scope.soil_class != "all" and self.kind is kind_of(self.scope.soil_class)
        return is_class_s_kind or self.informs(fit)

    @cached_property
    def _states(self) -> dict[tuple[str, Scope], State]:
        return versions.states(self.connection, self.lineage) if self.connection else {}

    @cached_property
    def _is_pending(self) -> bool:
        return self.connection is not None and versions.is_pending(self.connection)

    def refits(self, model: str) -> list[ParameterSet]:
        """The current versions that may answer, nearest first."""
        fits = []
        for scope in self.lineage:
            fit = self._version(model, scope, self._states.get((model, scope), State()).version)
            if fit and self._may_answer(fit):
                fits.append(fit)
        return fits

    def made_for(self, answer: ParameterSet) -> str | None:
        """A note for a set that answers for another kind of soil than its own."""
        soils = MODELS[answer.model].soils
        is_refit = isinstance(answer.version, int)
        if self.kind is None or (is_refit and answer.scope == self.scope and self._may_answer(answer)):
            return None
        if not self.informs(answer):
            kinds = " and ".join(sorted(soils.kinds_in_fit(answer.fine_share), reverse=True))
            if self._includes_kind(answer):
                return f"It rests on {kinds} soils together."
            return f"It was made for {kinds} soils, not for {self.kind} ones."
        if self._is_about_class and self.kind is Kind.FINE and soils.most_plasticity_pct < inf:
            return f"It was made for {soils.description}."
        return None

    def _version(self, model: str, scope: Scope, number: int | None) -> ParameterSet | None:
        if not (self.connection and number):
            return None
        found = versions.version(self.connection, model, scope, number)
        return found and replace(
            found, approved=versions.approved_number(self.connection, model, scope) == number
        )

    def named_sets(self, model: str) -> list[ParameterSet]:
        return published.named_sets(model) + (
            versions.named_sets(self.connection, model) if self.connection else []
        )

    def noted(self, found: ParameterSet, wanted: str = "fit", *, quietly: bool = False) -> ParameterSet:
        """With a word on why this set answers, if it is not the scope's own, and on pending refits."""
        notes, state = [], self._states.get((found.model, self.scope))
        if not quietly and (found.scope != self.scope or not isinstance(found.version, int)):
            if state and state.version:
                why = f" that rests on {self.kind} soils alone" if wanted == "fit" else ""
            elif state or not self.connection:
                why = f" ({state.reason})" if state else " (there is no database)"
            else:
                why = " (no sample is stored there)"
            answer = f"{found.scope}" if isinstance(found.version, int) else f"the {found.version} set"
            notes.append(f"There is no {wanted} for {self.scope}{why}, so {answer} answers.")
            if (
                self.connection
                and self.scope.region
                and not any(scope.region_key == self.scope.region_key for _, scope in self._states)
            ):
                notes[-1] += did_you_mean(self.scope.region, versions.regions(self.connection))
        behind = self._states.get((found.model, found.scope), State())
        if behind.failed and behind.version == found.version:
            notes.append(f"Version {found.version} lacks the newest data: {behind.reason}.")
        is_superseded = isinstance(found.version, int) and found.version != behind.version
        if is_superseded and self.connection and revisions.withdrew_since(self.connection, found.revision):
            notes.append(
                f"Rows were retracted or corrected after version {found.version} was fitted, "
                "and it may rest on them. Review it with `soildb diff`."
                if behind.version
                else f"All the tests of version {found.version} have since been retracted or corrected."
            )
        if self._is_pending and wanted == "fit":
            notes.append(PENDING)
        return replace(found, notes=[*notes, *found.notes])

    def find(self, model: str, version: Version = None) -> ParameterSet | None:
        answer = self._find(model, version)
        return answer and self.with_caveats(answer)

    def with_caveats(self, answer: ParameterSet) -> ParameterSet:
        caveats = [note for note in (answer.flaw, self.made_for(answer)) if note]
        return replace(answer, notes=[*answer.notes, *caveats])

    def _find(self, model: str, version: Version) -> ParameterSet | None:
        wanted = parse_version(version)
        if isinstance(wanted, int):
            return self._version(model, self.scope, wanted)
        if wanted == published.PUBLISHED:
            return published.default_set(model, self.scope)
        if wanted == "latest":
            found = next(iter(self.refits(model)), None) or published.default_set(model, self.scope)
            return found and (self.noted(found) if MODELS[model].regressions else found)
        if wanted == "approved":
            for scope in self.scope.lineage() if self.connection else ():
                assert self.connection
                found = self._version(model, scope, versions.approved_number(self.connection, model, scope))
                if found and (self._may_answer(found) or self._includes_kind(found)):
                    return self.noted(found, "approved version")
            return None
        return next(
            (named for named in self.named_sets(model) if str(named.version).casefold() == wanted), None
        )

    def require(self, model: str, version: Version = None) -> ParameterSet:
        if found := self.find(model, version):
            return found
        wanted = parse_version(version)
        if not MODELS[model].regressions and not published.default_set(model):
            raise NotFoundError(f"{model} has no coefficients of its own: {MODELS[model].summary}.")
        if wanted == "approved":
            raise NotFoundError(
                f"No version of {model} is approved for {self.scope} or above it. See `soildb approve`."
            )
        if isinstance(wanted, int):
            last = versions.last_number(self.connection, model, self.scope) if self.connection else 0
            has = f"its latest is {last}" if last else "it has none of its own"
            raise NotFoundError(f"{model} has no version {wanted} for {self.scope}: {has}.")
        names = ["latest", "approved", *(str(named.version) for named in self.named_sets(model))]
        raise unknown(f"set of {model} named", wanted, dict.fromkeys(names))

    def check_name(self, version: Version) -> None:
        """Refuses a version's name that no model has."""
        wanted = parse_version(version)
        if isinstance(wanted, str) and wanted not in ("latest", "approved"):
            choose(
                "version",
                wanted,
                {"latest", "approved", *(str(s.version) for m in MODELS for s in self.named_sets(m))},
            )

    def coefficients(self, model: str | None, version: Version) -> list[ParameterSet]:
        if model is None:
            self.check_name(version)
            found = [answer for name in MODELS if (answer := self.find(name, version))]
            # A shipped fit of other soils answers only when its model is named.
            found = [
                answer
                for answer in found
                if answer.n_soils is None
                or self._includes_kind(answer)
                or answer.scope == self.scope != Scope()
            ]
            if not found:
                raise NotFoundError(f"No model has a version '{version}' for {self.scope}.")
            return found
        declared = find_model(model)
        return [self.require(name, version) for name in declared.borrows or [declared.name]]

    def pair(self, model: str, old: Version, new: Version) -> tuple[ParameterSet, ParameterSet]:
        """Two sets to compare. Numbers count in the scope that answers for the newer."""
        name = find_model(model).name
        newer = self.require(name, new)
        if not MODELS[name].regressions:
            raise NotFoundError(f"{name} is never refitted, so it has no versions to compare.")
        number = newer.version if isinstance(newer.version, int) else None
        if old is None:
            old = number - 1 if number and number > 1 else published.PUBLISHED
        return Lookup(self.connection, newer.scope if number else self.scope).require(name, old), newer

    def history(self, model: str) -> list[ParameterSet]:
        """Every version of the nearest scope that has any, oldest first."""
        name = find_model(model).name
        for scope in self.lineage if self.connection else ():
            assert self.connection
            found = versions.history(self.connection, name, scope)
            if found and self._may_answer(found[-1]):
                approved = versions.approved_number(self.connection, name, scope)
                marked = [replace(each, approved=each.version == approved) for each in found]
                return [*marked[:-1], self.noted(marked[-1])]
        return []


def revision_in_full(connection: Connection, number: int) -> dict[str, Any]:
    """A log entry with its warnings, and how the versions fitted at it differ from those before."""
    entry, moved = revisions.entry(connection, number), []
    for _, model, scope, at in versions.index(connection, number):
        found = versions.version(connection, model, scope, at)
        assert found
        moved.append(versions.movement(connection, found))
    return entry | {"warnings": revisions.warnings(connection, number), "moved": moved}
