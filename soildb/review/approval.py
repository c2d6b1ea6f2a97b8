"""Marks the versions that a person has signed."""

from soildb.errors import SoilDBError
from soildb.parameter_sets import ParameterSet
from soildb.results import Outcome, RevisionDetails
from soildb.review.reasons import require_reason
from soildb.store import revisions, versions
from soildb.store.engine import Connection


def approve(connection: Connection, fit: ParameterSet, reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    if not isinstance(fit.version, int):
        raise SoilDBError("Only a numbered version can be approved. `soildb history MODEL` lists them.")
    details: RevisionDetails = {"target": fit.label, "approved": fit.reference()}
    revision = revisions.add_revision(connection, "approve", author, reason, details)
    versions.approve(connection, revision, fit)
    return Outcome(revision=revision)
