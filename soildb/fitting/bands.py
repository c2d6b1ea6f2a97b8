"""The 90 % band for a new soil: its width from errors on left-out data, and its edges around a prediction.

A band is a shift on the link's scale, which keeps its edges within physical limits.
"""

import numpy as np

from soildb.models.responses import RESPONSES
from soildb.parameter_sets import Band, Evidence

_NORMAL_90 = 1.645
_DEGRADING = (0.1, 0.9)
# An inherited band counts as this many left-out groups, and a nominal one as one.
_INHERITED_GROUPS = 4


def nominal_band(quantity: str) -> Band:
    half_width = _NORMAL_90 * RESPONSES[quantity].nominal_scatter
    return {"half_width": half_width, "basis": "nominal scatter between soils"}


def half_width_holding(quantity: str, measured: np.ndarray, predicted: np.ndarray) -> float | None:
    """The shift within which 90 % of the points lie; for G/Gmax, 90 % of the degrading ones."""
    response = RESPONSES[quantity]
    misses = np.abs(response.to_link(measured) - response.to_link(predicted))
    if response.link == "logit":
        misses = misses[(predicted > _DEGRADING[0]) & (predicted < _DEGRADING[1])]
    if not len(misses):
        return None
    half_width = float(np.quantile(misses, 0.9))
    return half_width if np.isfinite(half_width) else None


def band_of_fit(quantity: str, evidence: Evidence, inherited: Band | None) -> Band:
    """From left-out errors, leaning on the parent's band where they are few."""
    fallback = inherited or nominal_band(quantity)
    own_width = evidence.get("half_width")
    if own_width is None:
        return fallback
    groups = evidence["n_groups"]
    weight = _INHERITED_GROUPS if inherited else 1
    variance = (groups * own_width**2 + weight * fallback["half_width"] ** 2) / (groups + weight)
    basis = f"errors on {groups} left-out {evidence['left_out']}"
    return {"half_width": float(np.sqrt(variance)), "basis": basis}


def band_of_paper(quantity: str, evidence: Evidence | None) -> Band:
    """From a published set's errors on the public data, which the shipped set's `evidence` records."""
    half_width = evidence.get("published_half_width") if evidence else None
    if not half_width:
        return nominal_band(quantity)
    return {"half_width": half_width, "basis": "this set's errors on public sand data"}


def _shifted(quantity: str, values: np.ndarray, shift: float) -> np.ndarray:
    link = RESPONSES[quantity].link
    if link == "logit":
        return values / (values + (1 - values) * np.exp(-shift))
    if link == "log":
        return values * np.exp(shift)
    return values + shift


def edges(quantity: str, values: np.ndarray, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """The low and the high edge."""
    return _shifted(quantity, values, -band["half_width"]), _shifted(quantity, values, band["half_width"])
