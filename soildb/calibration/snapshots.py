"""Loads the data for the regressions: as they are now, or as a version saw them."""

from soildb.calibration.campaign import Campaign
from soildb.calibration.method1 import Method1Campaign
from soildb.derived.lab import Lab
from soildb.parameter_sets import ParameterSet
from soildb.store import context, derived_results, revisions, uses
from soildb.store.engine import Connection


def current_data(connection: Connection) -> Campaign:
    lab = Lab(
        context.everything(connection),
        revisions.settings(connection),
        derived_results.reductions(connection),
        derived_results.soil_fits(connection),
    )
    return Campaign(lab.without_tests(uses.suspects(connection)))


def data_of_version(connection: Connection, version: ParameterSet) -> Campaign:
    """From the stated rows alone, with no stored result taken on trust."""
    revision = version.revision
    lab = Lab(context.everything(connection, revision, raw=True), revisions.settings(connection, revision))
    if version.fitting_method == 1:
        return Method1Campaign(lab)
    return Campaign(lab.without_tests(uses.suspects(connection, revision)))
