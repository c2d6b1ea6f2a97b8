"""What a check or a revision found, stored and moved."""

from collections import defaultdict
from typing import Any

from soildb.cli.screen import as_text, say, table
from soildb.findings import Finding, in_runs
from soildb.results import Outcome, Suspect
from soildb.soils.scopes import Scope
from soildb.wording import per_table

_SHOWN_PER_RUN = {"error": 5, "warning": 2}
_MOST_ROWS = 25
_MOST_SUSPECTS = 8


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _show_findings(findings: list[Finding], in_full: bool) -> None:
    for run in in_runs(findings):
        severity = run[0].severity
        shown = len(run) if in_full or len(run) <= _SHOWN_PER_RUN[severity] + 1 else _SHOWN_PER_RUN[severity]
        for finding in run[:shown]:
            say(f"{severity}: {finding}", "red" if severity == "error" else "yellow")
        if rest := run[shown:]:
            rows = [str(finding.row) for finding in rest if finding.row]
            where = f", in rows {', '.join(rows[:8])}{', …' * (len(rows) > 8)}" if rows else ""
            say(f"  and {len(rest):,} more like these{where} (--all shows each)", "dim")


def _show_columns(columns: list[dict[str, Any]]) -> None:
    by_sheet = defaultdict(list)
    for entry in columns:
        by_sheet[entry["file"], entry["sheet"], entry["table"]].append(entry)
    for (file, sheet, name), entries in by_sheet.items():
        say(f"{file}{f' [{sheet}]' if sheet else ''} is read as {name}", "bold")
        if same := [entry["header"] for entry in entries if entry["header"] == entry["column"]]:
            say(f"  {', '.join(same)}")
        for entry in entries:
            if entry["column"] and entry["column"] != entry["header"]:
                say(
                    f"  {entry['header']} -> {entry['column']}"
                    + (f", from {entry['unit']}" if entry["unit"] else "")
                )
        if left := [entry["header"] for entry in entries if not entry["column"]]:
            say(
                f"  not read: {', '.join(left[:6])}"
                + (f" and {len(left) - 6} more" if len(left) > 6 else ""),
                "dim",
            )
    say()


def _short(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"


def _movement(moved: dict[str, Any]) -> str:
    """The three coefficients that moved furthest against their errors."""
    changes = moved["coefficients"].items()
    furthest = sorted(
        changes, key=lambda item: -abs(item[1]["new"] - (item[1]["old"] or 0)) / (item[1]["stderr"] or 1)
    )
    return ", ".join(
        f"{name} {_short(change['old'])}→{_short(change['new'])}"
        for name, change in changes
        if name in dict(furthest[:3])
    )


def _show_versions(outcome: Outcome) -> None:
    scopes = dict.fromkeys(Scope(moved["class"], moved["region"] or "") for moved in outcome.moved)
    names = [f"{scope.soil_class}{f' in {scope.region}' * bool(scope.region)}" for scope in scopes]
    listed = "; ".join(names[:10]) + f"; and {len(names) - 10} more" * (len(names) > 10)
    say(f"\n{counted(len(outcome.moved), 'new version')}, in: {listed}", "bold")
    widest = {moved["model"]: moved for moved in reversed(outcome.moved)}
    rows = [
        [
            model,
            Scope(m["class"], m["region"] or ""),
            f"{m['from']['version'] if m['from'] else 'none'} → {m['version']}",
            _movement(m),
        ]
        for model, m in reversed(widest.items())
    ]
    table(["model", "widest scope", "version", "moved most"], rows)
    if any(moved["synthetic"] for moved in outcome.moved):
        say("Some of these versions rest on SYNTHETIC data.", "magenta")


def _show_not_fitted(not_fitted: list[dict[str, Any]]) -> None:
    scopes = defaultdict(list)
    for entry in not_fitted:
        scopes[entry["model"], entry["reason"]].append(str(Scope(entry["class"], entry["region"] or "")))
    models = defaultdict(list)
    for (model, reason), where in scopes.items():
        models[where[0] + f" and {counted(len(where) - 1, 'other scope')}" * (len(where) > 1), reason].append(
            model
        )
    for (place, reason), names in models.items():
        say(f"Not fitted in {place}: {', '.join(names)} ({reason}).", "dim")


def _show_suspects(suspects: list[Suspect], in_full: bool) -> None:
    shown = suspects if in_full else suspects[:_MOST_SUSPECTS]
    say(f"\n{counted(len(suspects), 'suspect test')}, kept out of every fit:", "bold yellow")
    for suspect in shown:
        say(f"  {suspect['test_id']}: {suspect['reason']}", "yellow")
    if len(shown) < len(suspects):
        say(f"  and {len(suspects) - len(shown)} more (`soildb rows tests` shows each)", "dim")
    say("Correct or retract each. If one is right, run: soildb confirm TEST --reason WHY")


def _verdict(outcome: Outcome, is_check: bool) -> str:
    errors = sum(finding.severity == "error" for finding in outcome.findings)
    warnings = counted(len(outcome.findings) - errors, "warning")
    if not outcome.accepted:
        return f"Refused: {counted(errors, 'error')}, {warnings}. Nothing was stored."
    parts = [
        f"{verb} {per_table(counts)}"
        for verb, counts in (("added", outcome.added), ("withdrew", outcome.withdrawn))
        if counts
    ]
    remark = f" ({warnings})" * bool(len(outcome.findings) - errors)
    if is_check:
        return f"No errors{remark}. " + (
            f"An ingest would add {per_table(outcome.added)}."
            if outcome.added
            else "It is all stored already."
        )
    if outcome.revision:
        return f"Revision {outcome.revision}{': ' * bool(parts)}{'; '.join(parts)}{remark}."
    if outcome.columns:
        return "Nothing new: these rows are all stored already."
    return "Refitted." if outcome.moved else "Nothing to do: all is up to date."


def show_outcome(outcome: Outcome, *, is_check: bool = False, in_full: bool = False) -> None:
    if is_check and outcome.columns:
        _show_columns(outcome.columns)
    _show_findings(outcome.findings, in_full)
    if changes := outcome.changes[: None if in_full else _MOST_ROWS]:
        exact = [
            [
                c["id"],
                c["column"],
                *(
                    "(empty)"
                    if c[k] is None
                    else f"{c[k]:.10g}"
                    if isinstance(c[k], float)
                    else as_text(c[k])
                    for k in ("old", "new")
                ),
            ]
            for c in changes
        ]
        table(["stored row", "column", "old", "new"], exact)
        if len(outcome.changes) > len(changes):
            say(f"  and {len(outcome.changes) - len(changes):,} more (--all shows each)", "dim")
    say(_verdict(outcome, is_check), "bold green" if outcome.accepted else "bold red")
    if outcome.suspects:
        _show_suspects(outcome.suspects, in_full)
    if outcome.moved:
        _show_versions(outcome)
    _show_not_fitted(outcome.not_fitted)
