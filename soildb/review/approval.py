"""Marks the versions that a person has signed."""

from soildb.errors import SoilDBError
from soildb.parameter_sets import ParameterSet
from soildb.results import Outcome
from soildb.review.reasons import require_reason
from soildb.store import revisions, versions
from soildb.store.engine import Connection


def approve(connection: Connection, found: ParameterSet, reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    if not isinstance(found.version, int):
        raise SoilDBError("Only a numbered version can be approved. `soildb history MODEL` lists them.")
    details = {"target": found.label, "approved": found.reference()}
    revision = revisions.add_revision(connection, "approve", author, reason, details)
    versions.approve(connection, revision, found)
    return Outcome(revision=revision)
