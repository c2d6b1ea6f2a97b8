"""Smooth curves through one specimen's own points."""

from collections.abc import Callable

import numpy as np

# A start that is wrong by a factor of e weighs as much as a point that is off by this share of its scatter.
_PULL = 0.3


def smoothed(
    misfit: Callable[[dict[str, float]], np.ndarray],
    start: dict[str, float],
    limits: dict[str, tuple[float, float]],
) -> dict[str, float]:
    """The positive parameters that make `misfit`, which is in units of the points' scatter, least.

    What the points leave open, such as damping beyond their last strain, stays near `start`.
    """
    from scipy.optimize import least_squares

    lower, upper = np.log([limits[name] for name in start]).T
    origin = np.clip(np.log(list(start.values())), lower, upper)
    # A parameter with narrow limits is trusted the more.
    pull = _PULL * 8 / np.minimum(upper - lower, 8)

    def decode(logs: np.ndarray) -> dict[str, float]:
        return dict(zip(start, np.exp(logs).tolist(), strict=True))

    def residuals(logs: np.ndarray) -> np.ndarray:
        return np.concatenate([misfit(decode(logs)), pull * (logs - origin)])

    return decode(least_squares(residuals, origin, bounds=(lower, upper), loss="soft_l1", f_scale=2).x)
