"""Parameter sets, models and their differences on the terminal."""

from collections import defaultdict
from typing import Any

from soildb.cli.screen import as_text, say, table
from soildb.parameter_sets import ParameterSet
from soildb.soils.scopes import Scope


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.0f} %"


def _name(reference: dict[str, Any]) -> str:
    version = reference["version"]
    name = (
        f"version {version} of {Scope(reference['class'], reference['region'] or '')}"
        if isinstance(version, int)
        else f"the {version} set"
    )
    return name + " (SYNTHETIC data)" * bool(reference.get("synthetic"))


def _marks(each: ParameterSet) -> str:
    marks = {"approved": each.approved, "SYNTHETIC": each.synthetic, "POOR FIT": each.flaw}
    return ", ".join(mark for mark, applies in marks.items() if applies)


def show_set(found: ParameterSet) -> None:
    say(found.label + " (approved)" * found.approved, "bold")
    for note in found.notes:
        if note != found.flaw:  # The summary has it.
            say(note, "yellow")
    is_pooled = any(each.local_share not in (None, 0.0, 1.0) for each in found.parameters.values())
    table(
        ["", "value", "stderr", "status", "local", "note"],
        [
            [name, c.value, c.stderr, c.status, _percent(c.local_share) if is_pooled else None, c.note]
            for name, c in found.parameters.items()
        ],
    )
    for line in found.summary():
        say(line)


def show_sets(sets: list[ParameterSet]) -> None:
    other_soils = [each for each in sets if any(", not for " in note for note in each.notes)]
    listed = [each for each in sets if each not in other_soils]
    rows = [
        [s.model, s.scope, f"{s.version} {_marks(s)}".strip(), s.n_tests, as_text(s.values)] for s in listed
    ]
    table(["model", "answered by", "version", "tests", "coefficients"], rows)
    if other_soils:
        say(f"\nLeft out, as made for other soils: {', '.join(each.model for each in other_soils)}.", "dim")
    say("\n`soildb coefficients MODEL` adds errors, evidence, and why a wider scope answers.", "dim")
    models_by_note = defaultdict(list)
    for each in listed:
        for note in each.notes:
            if not note.startswith("There is no"):
                models_by_note[note].append(each.model)
    for note, models in models_by_note.items():
        say(f"{', '.join(models)}: {note}" if len(models) <= 4 else note, "yellow")


def show_history(model: str, sets: list[ParameterSet]) -> None:
    if not sets:
        say(f"{model} has not been refitted in this scope or above it.")
        return
    say(f"{model}, {sets[0].scope}", "bold")
    for note in sets[-1].notes:
        say(note, "yellow")
    names = [name for name in sets[-1].parameters if any(s.parameters[name].stderr is not None for s in sets)]

    def cell(found: ParameterSet, name: str) -> str:
        coefficient = found.parameters[name]
        return f"{coefficient.value:.4g}" + (
            " held" if coefficient.stderr is None else f"±{coefficient.stderr:.2g}"
        )

    rows = [
        [
            s.version,
            s.revision,
            s.n_tests,
            *(cell(s, name) for name in names),
            s.rmse,
            _marks(s),
        ]
        for s in sets
    ]
    table(["version", "revision", "tests", *names, "RMSE", ""], rows)


def show_diff(diff: dict[str, Any]) -> None:
    say(f"{diff['new']['model']}: from {_name(diff['old'])} to {_name(diff['new'])}", "bold")
    keys = ("old", "new", "change", "stderr", "in_stderrs", "status")
    table(
        ["", *keys[:4], "in stderrs", "status"],
        [[name, *(c[key] for key in keys)] for name, c in diff["coefficients"].items()],
    )
    largest = diff["largest_change"]
    where = ", ".join(f"{name} {value:.3g}" for name, value in largest["at"].items())
    say(f"Largest change in {largest['quantity']}: {largest['old']:.3g} → {largest['new']:.3g}, at {where}.")
    for kind in ("added", "removed", "changed"):
        if tests := diff[f"tests_{kind}"]:
            say(f"Tests {kind} ({len(tests)}): {', '.join(tests[:12])}{', …' * (len(tests) > 12)}")


def show_models(models: list[dict[str, Any]]) -> None:
    def state(model: dict[str, Any]) -> str:
        count = len(model["fitted_scopes"])
        return f"{count} scope{'s' * (count > 1)}" if count else "not yet" if model["refittable"] else "-"

    table(
        ["model", "what it is", "refitted"],
        [[model["name"], model["summary"], state(model)] for model in models],
    )


def show_model(model: dict[str, Any]) -> None:
    say(f"{model['name']}: {model['summary']}", "bold")
    say(f"{model['citation']}\n\n  {model['equation']}\n\nUnits: {model['units']}.")
    say(f"Takes: {', '.join(model['inputs'])}\nGives: {', '.join(model['outputs'])}")
    say(f"Made for: {model['soils']}")
    if model["validity"]:
        say(
            "Valid for: "
            + "; ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in model["validity"].items())
        )
    for departure in model["departures"]:
        say(f"Note: {departure}")
    if model["sets"]:
        say()
        rows = [
            [s["version"], s["class"], s["values"], " ".join([s["credit"] or "", *s["notes"]])]
            for s in model["sets"]
        ]
        table(["--version", "class", "coefficients", "from"], rows)
    if model["lacks"]:
        say(f"\nTo be refitted from this database, {model['lacks']}.", "yellow")
    elif model["fitted_scopes"]:
        scopes = [str(Scope(each["class"], each["region"] or "")) for each in model["fitted_scopes"]]
        say(f"\nRefitted here for: {'; '.join(scopes[:12])}{'; …' * (len(scopes) > 12)}")
