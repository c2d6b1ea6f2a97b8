"""Compares two sets of one model: their coefficients, their predictions and their tests."""

from itertools import product
from math import hypot

import numpy as np

from soildb.calibration.snapshots import data_of_version
from soildb.models import MODELS
from soildb.models.declaration import STRAIN, Model
from soildb.parameter_sets import ParameterSet
from soildb.results import CoefficientDifference, Difference, LargestChange
from soildb.store.engine import Connection
from soildb.tables.contracts import typical_range


def _tests_of(connection: Connection | None, fit: ParameterSet) -> dict[str, int]:
    """Each test (or soil) of a refit, with a hash of its curve's numbers."""
    if connection is None or not isinstance(fit.version, int):
        return {}
    model, fit_data = MODELS[fit.model], data_of_version(connection, fit)
    selection = fit_data.select(model, model.regressions[-1], fit.scope)
    if selection.units is fit_data.soils:
        return dict(zip(selection.column("sample_id"), selection.hashes.tolist(), strict=True))
    hash_of_curve = dict(zip(selection.rows, selection.hashes.tolist(), strict=True))
    tests = fit_data.dataset.tests
    return {
        test_id: hash_of_curve[curve]
        for test_id, curve in zip(tests.test_id, tests.curve, strict=True)
        if curve in hash_of_curve
    }


@np.errstate(all="ignore")
def _largest_change(model: Model, old: ParameterSet, new: ParameterSet) -> LargestChange:
    """Over the corners and the middle of the range of the newer set's data."""
    axes = {}
    for name in model.needs:
        lowest, highest = new.ranges.get(name) or old.ranges.get(name) or typical_range(name)
        if name == STRAIN:
            axes[name] = np.geomspace(lowest, highest, 41).tolist()
        else:
            axes[name] = sorted({lowest, (lowest + highest) / 2, highest})
    grid = dict(zip(axes, np.array(list(product(*axes.values())), dtype=float).T, strict=True))
    equation = model.outputs[model.quantity]
    before, after = equation(grid, old.values), equation(grid, new.values)
    furthest = int(np.argmax(np.nan_to_num(np.abs(after - before))))
    return {
        "quantity": model.quantity,
        "old": float(before[furthest]),
        "new": float(after[furthest]),
        "at": {name: float(values[furthest]) for name, values in grid.items()},
    }


def diff(connection: Connection | None, old: ParameterSet, new: ParameterSet) -> Difference:
    coefficients: dict[str, CoefficientDifference] = {}
    for name, after in new.parameters.items():
        if before := old.parameters.get(name):
            error = hypot(before.stderr or 0, after.stderr or 0)
            change = after.value - before.value
            coefficients[name] = {
                "old": before.value,
                "new": after.value,
                "change": change,
                "stderr": error or None,
                "in_stderrs": change / error if error else None,
                "status": after.status,
            }
    old_tests, new_tests = _tests_of(connection, old), _tests_of(connection, new)
    in_both = old_tests.keys() & new_tests.keys()
    return {
        "old": old.labelled_reference(),
        "new": new.labelled_reference(),
        "coefficients": coefficients,
        "largest_change": _largest_change(MODELS[new.model], old, new),
        "tests_added": sorted(new_tests.keys() - in_both),
        "tests_removed": sorted(old_tests.keys() - in_both),
        "tests_changed": sorted(name for name in in_both if new_tests[name] != old_tests[name]),
        "old_stale": old.stale,
        "new_stale": new.stale,
    }
