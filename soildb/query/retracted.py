"""What is retracted today, by the revision that retracted it."""

from dataclasses import dataclass, field

from soildb.query.browsing import natural_key
from soildb.results import LogEntry
from soildb.store import browsing, revisions
from soildb.store.engine import Connection
from soildb.store.retractions import Retractions
from soildb.tables.contracts import ENTITY_TABLES


@dataclass
class Retraction:
    """`ids` holds, by table, the samples, specimens and tests that it took and that have not come back."""

    entry: LogEntry
    ids: dict[str, list[str]] = field(default_factory=dict)


def in_force(connection: Connection) -> list[Retraction]:
    """Newest first. A test that was delivered again since is no longer retracted."""
    log = revisions.log(connection)
    if not any(entry["kind"] == "retract" for entry in log):
        return []  # This spares a look through every id.
    entries = {entry["revision"]: entry for entry in log}
    retractions: dict[int, Retraction] = {}
    for table in ENTITY_TABLES:
        gone = browsing.retracted_ids(connection, table)
        for name in sorted(gone, key=natural_key):
            retraction = retractions.setdefault(gone[name], Retraction(entries[gone[name]]))
            retraction.ids.setdefault(table, []).append(name)
    for number in Retractions(log).standing():
        entry = entries[number]
        withdrawn = entry.get("withdrawn", {})
        took_only_points = withdrawn and not any(table in withdrawn for table in ENTITY_TABLES)
        if took_only_points:
            retractions[number] = Retraction(entry)
    return [retractions[number] for number in sorted(retractions, reverse=True)]


def holding(retractions: list[Retraction], text: str) -> list[Retraction]:
    """Those that took an id with `text` in it, each with only such ids."""
    folded = text.strip().casefold()
    matches = []
    for retraction in retractions:
        ids = {}
        for table, names in retraction.ids.items():
            if matching := [name for name in names if folded in name.casefold()]:
                ids[table] = matching
        if ids or folded in retraction.entry.get("target", "").casefold():
            matches.append(Retraction(retraction.entry, ids))
    return matches
