"""What is left to do before the versions now in force are the approved ones."""

from soildb.review.approval import list_approvals, notice_of_orphans
from soildb.store.engine import Connection
from soildb.wording import counted


def advice_on_approving(connection: Connection, newest_revision: int, has_doubts: bool) -> list[str]:
    """Approving a revision signs all that is in force, so what earlier revisions fitted counts too."""
    listed = list_approvals(connection, None, None)
    sound = [version for version in listed["waiting"] if not version["flaw"]]
    poor = len(listed["waiting"]) - len(sound)
    signed = [version for version in listed["approved"] if version["version"] == version["latest_version"]]
    advice = []
    if stale := sum(bool(version["stale"]) for version in (*sound, *signed)):
        advice.append(
            f"Data behind {counted(stale, 'version')} in force were retracted or corrected. "
            "Renew the fits (`soildb calibrate --renew`), and review the revision that it makes."
        )
    elif sound:
        opening = "Once those are settled" if has_doubts else "If the changes are as you expect"
        advice.append(
            f"{opening}, approve revision {newest_revision}: {counted(len(sound), 'version')} to approve."
        )
    if poor:
        advice.append(f"Approving the revision leaves out {counted(poor, 'poor fit')}.")
    if orphans := notice_of_orphans(connection):
        advice.append(orphans)
    elif not stale and not sound:
        advice.append("It is approved. Nothing is left to do." if signed else "There is nothing to approve.")
    return advice
