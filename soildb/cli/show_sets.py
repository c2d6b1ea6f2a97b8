"""Parameter sets, models and their differences on the terminal."""

from typing import Any

from soildb.cli.screen import as_text, say, table
from soildb.parameter_sets import ParameterSet
from soildb.scopes import Scope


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


def show_set(found: ParameterSet) -> None:
    say(found.label + " (approved)" * found.approved, "bold")
    for note in found.notes:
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
    rows = [
        [s.model, s.scope, f"{s.version}{' SYNTHETIC' * s.synthetic}", s.n_tests, as_text(s.values)]
        for s in sets
    ]
    table(["model", "answered by", "version", "tests", "coefficients"], rows)
    say("\n`soildb coefficients MODEL` adds errors, evidence, and why a wider scope answers.", "dim")
    for note in dict.fromkeys(
        note for found in sets for note in found.notes if not note.startswith("There is no")
    ):
        say(note, "yellow")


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
            "approved " * s.approved + "SYNTHETIC" * s.synthetic,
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
