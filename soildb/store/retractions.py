"""Which retractions stand. The log says only what each revision aimed at, and an undoing may be undone."""

from dataclasses import dataclass

from soildb.results import LogEntry


@dataclass
class Act:
    """A retraction, or a revision that undoes another such act.

    `subject` is what the first of that chain named, such as `test T1`.
    """

    entry: LogEntry
    subject: str
    takes_away: bool = True
    is_undone: bool = False

    def is_undone_by_restoring(self, target: str) -> bool:
        if self.is_undone:
            return False
        if self.takes_away and target == self.subject:
            return True
        own_names = (self.entry["target"], f"revision {self.entry['revision']}")
        return self.entry["kind"] == "retract" and target in own_names


class Retractions:
    """`acts` has the retractions and restorations by revision, oldest first."""

    def __init__(self, log: list[LogEntry]) -> None:
        self.acts: dict[int, Act] = {}
        for entry in log:
            if entry["kind"] in ("retract", "restore"):
                self._add(entry)

    def _add(self, entry: LogEntry) -> None:
        kind, _, name = entry["target"].partition(" ")
        if entry["kind"] == "restore":
            undone = self.to_restore(entry["target"])
        else:
            undone = self.acts.get(int(name)) if kind == "revision" else None
        if undone:
            undone.is_undone = True
            self.acts[entry["revision"]] = Act(entry, undone.subject, not undone.takes_away)
        else:
            self.acts[entry["revision"]] = Act(entry, entry["target"], entry["kind"] == "retract")

    def to_restore(self, target: str) -> Act | None:
        """The act that restoring this would undo."""
        return next((act for act in reversed(self.acts.values()) if act.is_undone_by_restoring(target)), None)

    def has_named(self, target: str) -> bool:
        retractions = [act.entry for act in self.acts.values() if act.entry["kind"] == "retract"]
        return any(target in (entry["target"], f"revision {entry['revision']}") for entry in retractions)

    def standing(self) -> dict[int, Act]:
        return {number: act for number, act in self.acts.items() if act.takes_away and not act.is_undone}
