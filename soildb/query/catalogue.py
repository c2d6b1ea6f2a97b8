"""What each model is, from its declaration, and how far this database has got with it."""

from soildb.models.declaration import Model
from soildb.models.responses import RESPONSES
from soildb.published.sets import default_set, named_sets
from soildb.results import ModelDescription
from soildb.soils.scopes import Scope
from soildb.store import versions
from soildb.store.engine import Connection

UNITS = (
    "γ and D in %, σ in kPa, Pa = 100 kPa, RD, FC and PI in %, D50 in mm, unless the equation says otherwise"
)


def inputs_of(model: Model) -> list[str]:
    """As a user gives them."""
    return ["preparation" if name == "preparation_factor" else name for name in model.needs]


def _lacks(model: Model, states: dict[tuple[str, Scope], versions.State]) -> str | None:
    if not model.regressions:
        return None
    last = model.regressions[-1]
    unfitted = versions.State(reason=f"it needs {RESPONSES[last.response].needs}")
    return states.get((model.name, Scope()), unfitted).reason


def describe(connection: Connection | None, models: list[Model]) -> list[ModelDescription]:
    states = versions.states(connection) if connection else {}
    described: list[ModelDescription] = []
    for model in models:
        default = default_set(model.name)
        sets = named_sets(model.name) + (versions.named_sets(connection, model.name) if connection else [])
        described.append(
            {
                "name": model.name,
                "summary": model.summary,
                "equation": model.equation,
                "units": UNITS,
                "inputs": inputs_of(model),
                "outputs": list(model.outputs),
                "parameters": list(default.parameters) if default else model.coefficient_names,
                "validity": {name: list(limits) for name, limits in model.validity.items()},
                "soils": model.soils.description,
                "citation": model.citation,
                "departures": list(model.departures),
                "sets": [
                    {
                        "version": each.version,
                        "class": each.soil_class,
                        "values": each.values,
                        "credit": each.credit,
                        "notes": each.notes,
                        "synthetic": each.synthetic,
                    }
                    for each in sets
                ],
                "refittable": bool(model.regressions),
                "fitted_scopes": [
                    {"class": scope.soil_class, "region": scope.region or None, "version": state.version}
                    for (name, scope), state in states.items()
                    if name == model.name and state.version
                ],
                "lacks": _lacks(model, states),
            }
        )
    return described
