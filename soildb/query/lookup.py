"""Finds the parameter set that answers for a model in a scope. Light enough to import for a quick look-up."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from soildb import published
from soildb.errors import NotFoundError, choose, did_you_mean, unknown
from soildb.models import MODELS, find_model
from soildb.parameter_sets import ParameterSet
from soildb.scopes import Scope
from soildb.store import revisions, versions
from soildb.store.engine import Connection
from soildb.store.versions import State

Version = int | str | None
PENDING = "Newer data are stored but not yet fitted: run `soildb calibrate`."


def parse_version(version: Version) -> int | str:
    text = str("latest" if version is None else version).strip().casefold()
    return int(text) if text.isdecimal() and len(text) < 10 else text


class Lookup:
    """`connection` is None where there is no database, and only the seeds answer."""

    def __init__(self, connection: Connection | None, scope: Scope) -> None:
        self.connection, self.scope = connection, scope

    @cached_property
    def _states(self) -> dict[tuple[str, Scope], State]:
        return versions.states(self.connection, self.scope.lineage()) if self.connection else {}

    @cached_property
    def _is_pending(self) -> bool:
        return self.connection is not None and versions.is_pending(self.connection)

    def refits(self, model: str) -> list[ParameterSet]:
        """The current version of this scope and of each above it that has one, nearest first."""
        numbers = (
            (scope, self._states.get((model, scope), State()).version) for scope in self.scope.lineage()
        )
        return [
            found for scope, number in numbers if number and (found := self._version(model, scope, number))
        ]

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
                why = ""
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
                if found := self._version(
                    model, scope, versions.approved_number(self.connection, model, scope)
                ):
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
        for scope in self.scope.lineage() if self.connection else ():
            assert self.connection
            if found := versions.history(self.connection, name, scope):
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
