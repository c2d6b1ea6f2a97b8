"""Chooses the model and parameter set for a group of like rows, by the evidence of left-out data."""

from dataclasses import dataclass, replace
from typing import Any

from soildb.models import MODELS
from soildb.models.declaration import Model
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import ParameterSet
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
        return next((found for found in self.sets if found.model == self.model.name), None)

    @property
    def values(self) -> dict[str, Any]:
        return self.own.values if self.own else {found.model: found.values for found in self.sets}

    @property
    def label(self) -> str:
        borrowed = (
            f" with {'; '.join(found.label for found in self.sets)}" if self.sets else ", the soil's own"
        )
        return self.own.label if self.own else self.model.name + borrowed


def asked_for(lookup: Lookup, model: Model, version: Version) -> Choice:
    has_sets = model.regressions or published.default_set(model.name)
    names = model.borrows or ([model.name] if has_sets else [])
    return Choice(model, [lookup.require(name, version) for name in names], "asked for")


def _error_ratio(lookup: Lookup, found: ParameterSet) -> float:
    """Left-out error over the yardstick's, from the nearest evidence that bears on this set."""
    is_refit = isinstance(found.version, int)
    related = [found, *(lookup.refits(found.model) if is_refit else [])]
    sources = [(each.evidence, "rmse") for each in related]
    if (shipped := published.shipped_set(found.model)) and lookup.informs(shipped):
        # A young fit is still close to the set that it leans on.
        is_near_shipped = is_refit and published.prior_set(found.model) is shipped
        sources.append((shipped.evidence, "rmse" if is_near_shipped else "published_rmse"))
    for evidence, key in sources:
        if evidence and evidence.get(key) is not None and evidence.get("yardstick_rmse"):
            return float(evidence[key] / evidence["yardstick_rmse"])
    is_yardstick = any(found.model == response.yardstick for response in RESPONSES.values())
    return 1.0 if is_yardstick else _UNTESTED_ERROR_RATIO


def _candidates(lookup: Lookup, model: Model, version: Version) -> list[ParameterSet]:
    if parse_version(version) != "latest":
        found = [lookup.find(model.name, version)]
    else:
        seeds = [published.shipped_set(model.name), published.paper_set(model.name, lookup.scope)]
        found = [*[fit for fit in lookup.refits(model.name) if not fit.flaw][:1], *seeds]
    return [each for each in found if each and (each.approved or lookup.informs(each))]


def best(lookup: Lookup, quantity: str, usable: list[Model], version: Version) -> Choice | None:
    """This database's nearest scope first, and within it the lowest error on left-out data."""
    for name in ("dong2018-water-content", "dong2018-modulus"):
        if (
            quantity == "g_over_gmax"
            and MODELS[name] in usable
            and parse_version(version) in ("latest", "published")
        ):
            return replace(asked_for(lookup, MODELS[name], version), why="the soil is unsaturated")
    lineage, ranked = lookup.lineage, []
    for model in usable:
        for found in _candidates(lookup, model, version) if model.quantity == quantity else ():
            distance = lineage.index(found.scope) if isinstance(found.version, int) else len(lineage)
            ranked.append((distance, _error_ratio(lookup, found), model, found))
    if not ranked:
        return None
    _, ratio, model, found = min(ranked, key=lambda entry: entry[:2])
    why = f"lowest left-out error, {ratio:.2f} times that of the published {RESPONSES[quantity].yardstick}"
    if ratio in (1.0, _UNTESTED_ERROR_RATIO):
        why = "no left-out data rank the models that these inputs allow"
    if parse_version(version) == "latest":
        found = lookup.noted(found, quietly=lookup.scope == Scope())
    return Choice(model, [found], why)
