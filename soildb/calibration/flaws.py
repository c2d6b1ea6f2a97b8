"""Finds a fit that is worse than the set that it started from, or than a constant."""

import numpy as np

from soildb.calibration import evidence
from soildb.fitting.observations import ENOUGH_GROUPS, Observations
from soildb.models.declaration import Coefficients, Model
from soildb.models.responses import RESPONSES

_LEAST_EXCESS = 0.05


def _negligible_error(quantity: str) -> float:
    """On the scale of a version's RMSE: about a tenth of how far soils differ."""
    if quantity == "g_over_gmax":
        return 0.008
    if quantity == "damping_pct":
        return 0.3
    return 0.1 * RESPONSES[quantity].nominal_scatter


def find_flaw(
    model: Model, data: Observations, is_outlier: np.ndarray, own_predicted: np.ndarray, start: Coefficients
) -> str | None:
    """A sentence, or None for a sound fit. Outliers do not count, since a fit is meant to miss them."""
    counted = data.per_point(~is_outlier)
    if not counted.any():
        return None
    quantity, measured = model.quantity, data.values[counted]
    rivals = {"the set that it started from": evidence.predicted(model, data, start)[counted]}
    # A constant fits a few tests well only because it has nothing to explain.
    # And a default family is meant to stay near its shipped set until the tests are many.
    if np.count_nonzero(~is_outlier) >= ENOUGH_GROUPS and not model.is_default:
        rivals["a constant"] = evidence.best_constant(quantity, measured)
    own_error = evidence.rmse(quantity, measured, own_predicted[counted])
    if own_error is None:
        return "It gives no finite value for some of its own tests."
    for name, predicted in rivals.items():
        error = evidence.rmse(quantity, measured, predicted)
        if error is not None and own_error - error > max(_LEAST_EXCESS * error, _negligible_error(quantity)):
            return f"It fits its own tests worse than {name} does (RMSE {own_error:.2g} against {error:.2g})."
    return None
