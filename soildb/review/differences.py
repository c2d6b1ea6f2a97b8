"""Compares versions with each other."""

from itertools import product
from math import hypot
from typing import Any

import numpy as np

from soildb.calibration.snapshots import data_of_version
from soildb.models import MODELS
from soildb.models.declaration import STRAIN, Model
from soildb.parameter_sets import ParameterSet
from soildb.store.engine import Connection

# Where two published sets are compared, and no data give a range.
_ORDINARY: dict[str, list[float]] = {
    "mean_stress_kpa": [50, 400], "void_ratio": [0.6, 0.9], "cu": [1.5, 10], "d50_mm": [0.2, 2], "kc": [1, 1],
    "relative_density_pct": [30, 90], "fines_pct": [0, 15], "plasticity_index_pct": [0, 15], "ocr": [1, 1],
    "preparation_factor": [1, 1], "frequency_hz": [1, 1], "cycles": [10, 10], "lu_n": [1.4, 2.5],
    "lu_theta_a_max": [0.01, 0.15], STRAIN: [1e-4, 10],
}  # fmt: skip


def _tests_of(connection: Connection, found: ParameterSet) -> dict[str, int]:
    """Each test (or soil) of a refit, with a hash of its curve's numbers."""
    if not isinstance(found.version, int) or found.revision is None:
        return {}
    fit_data = data_of_version(connection, found)
    members = fit_data.members(MODELS[found.model], MODELS[found.model].regressions[-1], found.scope)
    if members.units is fit_data.soils:
        return dict(zip(members.column("sample_id"), members.hashes.tolist(), strict=True))
    of_curve, tests = dict(zip(members.rows, members.hashes.tolist(), strict=True)), fit_data.dataset.tests
    return {
        test: of_curve[curve]
        for test, curve in zip(tests.test_id, tests.curve, strict=True)
        if curve in of_curve
    }


@np.errstate(all="ignore")
def _largest_change(model: Model, old: ParameterSet, new: ParameterSet) -> dict[str, Any]:
    """Over the corners and the middle of the range of the newer set's data."""
    ranges = _ORDINARY | old.ranges | new.ranges
    axes: dict[str, Any] = {name: sorted({*ranges[name], sum(ranges[name]) / 2}) for name in model.inputs}
    if model.quantity in ("g_over_gmax", "damping_pct"):
        axes[STRAIN] = np.geomspace(ranges[STRAIN][0], ranges[STRAIN][1], 41)
    x = dict(zip(axes, np.array(list(product(*axes.values())), dtype=float).T, strict=True))
    before, after = (model.outputs[model.quantity](x, found.values) for found in (old, new))
    at = int(np.argmax(np.nan_to_num(np.abs(after - before))))
    where = {name: float(values[at]) for name, values in x.items()}
    return {"quantity": model.quantity, "old": float(before[at]), "new": float(after[at]), "at": where}


def diff(connection: Connection | None, old: ParameterSet, new: ParameterSet) -> dict[str, Any]:
    coefficients = {}
    for name, after in new.parameters.items():
        if before := old.parameters.get(name):
            error, change = hypot(before.stderr or 0, after.stderr or 0), after.value - before.value
            coefficients[name] = {
                "old": before.value,
                "new": after.value,
                "change": change,
                "stderr": error or None,
                "in_stderrs": change / error if error else None,
                "status": after.status,
            }
    were, are = (_tests_of(connection, found) if connection else {} for found in (old, new))
    return {
        "old": old.reference() | {"synthetic": old.synthetic},
        "new": new.reference() | {"synthetic": new.synthetic},
        "coefficients": coefficients,
        "largest_change": _largest_change(MODELS[new.model], old, new),
        "tests_added": sorted(are.keys() - were.keys()),
        "tests_removed": sorted(were.keys() - are.keys()),
        "tests_changed": sorted(name for name in are.keys() & were.keys() if are[name] != were[name]),
    }
