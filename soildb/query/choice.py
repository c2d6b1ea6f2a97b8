"""Chooses the model and parameter set for a group of like rows, by the evidence of left-out data."""

from dataclasses import dataclass, replace
from typing import Any

from soildb.models import MODELS
from soildb.models.declaration import Model
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import ParameterSet, Reference
from soildb.published import sets as published
from soildb.query.lookup import Lookup, Version, parse_version
from soildb.soils.scopes import Scope

_UNTESTED_ERROR_RATIO = 1.5


@dataclass(frozen=True)
class Choice:
    """`sets` is empty for a model that takes all its parameters from the soil."""

    model: Model
    sets: list[ParameterSet]
    why: str

    @property
    def own(self) -> ParameterSet | None:
        return next((each for each in self.sets if each.model == self.model.name), None)

    @property
    def values(self) -> dict[str, Any]:
        return self.own.values if self.own else {each.model: each.values for each in self.sets}

    @property
    def label(self) -> str:
        borrowed = f" with {'; '.join(each.label for each in self.sets)}" if self.sets else ", the soil's own"
        return self.own.label if self.own else self.model.name + borrowed


def asked_for(lookup: Lookup, model: Model, version: Version) -> Choice:
    has_sets = model.regressions or published.default_set(model.name)
    names = model.borrows or ([model.name] if has_sets else [])
    return Choice(model, [lookup.require(name, version) for name in names], "asked for")


def _error_ratio(lookup: Lookup, candidate: ParameterSet) -> float | None:
    """Left-out error over the yardstick's, from the nearest evidence that bears on this set, if any does."""
    is_refit = isinstance(candidate.version, int)
    related = [candidate, *lookup.refits(candidate.model)] if is_refit else [candidate]
    errors = [(each.evidence["rmse"], each.evidence) for each in related if each.evidence]
    shipped = published.shipped_set(candidate.model)
    if shipped and shipped.evidence and lookup.informs(shipped):
        # A young fit is still close to the set that it leans on.
        if is_refit and published.prior_set(candidate.model) is shipped:
            errors.append((shipped.evidence["rmse"], shipped.evidence))
        else:
            errors.append((shipped.evidence.get("published_rmse"), shipped.evidence))
    for error, evidence in errors:
        yardstick_error = evidence.get("yardstick_rmse")
        if error is not None and yardstick_error:
            return error / yardstick_error
    return None


def _rank(lookup: Lookup, candidate: ParameterSet) -> tuple[int, float]:
    is_refit = isinstance(candidate.version, int)
    distance = lookup.lineage.index(candidate.scope) if is_refit else len(lookup.lineage)
    is_yardstick = any(candidate.model == response.yardstick for response in RESPONSES.values())
    return distance, _error_ratio(lookup, candidate) or (1.0 if is_yardstick else _UNTESTED_ERROR_RATIO)


def _candidates(lookup: Lookup, model: Model, version: Version) -> list[ParameterSet]:
    if parse_version(version) != "latest":
        sets = [lookup.find(model.name, version)]
    else:
        seeds = [published.shipped_set(model.name), published.paper_set(model.name, lookup.scope)]
        sets = [*[fit for fit in lookup.refits(model.name) if not fit.flaw][:1], *seeds]
    return [each for each in sets if each and (each.approved or lookup.informs(each))]


def best(lookup: Lookup, quantity: str, usable: list[Model], version: Version) -> Choice | None:
    """This database's nearest scope first, and within it the lowest error on left-out data."""
    for model in usable:
        if (
            model.preferred_because
            and model.quantity == quantity
            and parse_version(version) in ("latest", "published")
        ):
            return replace(asked_for(lookup, model, version), why=model.preferred_because)
    models = [model for model in usable if model.quantity == quantity]
    candidates = [each for model in models for each in _candidates(lookup, model, version)]
    if not candidates:
        return None
    chosen = min(candidates, key=lambda candidate: _rank(lookup, candidate))
    ratio = _error_ratio(lookup, chosen)
    why = "no left-out data rank the models that these inputs allow"
    if ratio is not None and chosen.reference() != _yardstick_reference(quantity):
        why = (
            f"lowest left-out error, {ratio:.2f} times that of the published {RESPONSES[quantity].yardstick}"
        )
    if parse_version(version) == "latest":
        chosen = lookup.noted(chosen, quietly=lookup.scope == Scope())
    return Choice(MODELS[chosen.model], [chosen], why)


def _yardstick_reference(quantity: str) -> Reference:
    return published.starting_set(RESPONSES[quantity].yardstick or "").reference()
