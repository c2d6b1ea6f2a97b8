"""What the reductions of all records share: the order of readings, and how results are rounded and judged."""

from math import isfinite
from typing import Protocol

import pandas as pd

# A value is queried if two standard errors reach these parts of it.
MODULUS_TOLERANCE = 0.03
DAMPING_TOLERANCE = 0.10
_LARGEST_DAMPING_ERROR = 1 / 3
_NEGLIGIBLE_DAMPING_PCT = 0.05
_DAY_S = 86_400
_HOUR_S = 3600


class Rig(Protocol):
    """What a reduction needs from a row of `rigs.as_stated`. NaN marks what is not stated."""

    kind: str | None
    height_mm: float
    diameter_mm: float
    inner_diameter_mm: float
    mean_stress_kpa: float
    back_pressure_kpa: float
    kc: float
    gmax_mpa: float
    poisson_ratio: float
    sensor_radius_mm: float
    strain_lag_ms: float


def kept(value: float) -> float:
    """To six figures, so that every processor stores the same number."""
    return float(f"{value:.6g}")


def kept_error(error: float) -> float:
    """A standard error in %, to three decimals."""
    return round(float(error), 3) if isfinite(error) else float("nan")


def supports_damping(damping_pct: float, error_pct: float) -> bool:
    """An error that is not known counts as small."""
    return not error_pct > max(_LARGEST_DAMPING_ERROR * damping_pct, _NEGLIGIBLE_DAMPING_PCT)


def _past_midnight(readings: pd.DataFrame) -> pd.DataFrame:
    """A time of day starts again from 0 at midnight. Here it runs on."""
    changes_s = readings.time_s.diff()
    is_midnight = changes_s < _HOUR_S - _DAY_S
    is_shuffled = (changes_s < 0).mean() >= 0.1
    if not is_midnight.any() or is_shuffled or readings.time_s.max() > _DAY_S:
        return readings
    return readings.assign(time_s=readings.time_s + _DAY_S * is_midnight.cumsum())


def in_time_order(readings: pd.DataFrame) -> pd.DataFrame:
    """By time where time can tell; a clock that restarts leaves the rows as they came."""
    if not readings.time_s.is_monotonic_increasing:
        readings = _past_midnight(readings)
    time_s = readings.time_s
    has_steps = readings.step.notna().all()
    if time_s.isna().all() and has_steps:
        return readings.sort_values("step", kind="stable")
    if time_s.isna().any() or time_s.is_monotonic_increasing:
        return readings
    by = ["step", "time_s"] if has_steps else ["time_s"]
    ordered = readings.sort_values(by, kind="stable")
    goes_back = time_s.diff() < 0
    if has_steps:
        goes_back &= readings.step.diff() == 0
    if not goes_back.any() or goes_back.mean() >= 0.1:
        return ordered
    # Runs that overlap in time have each their own clock. Others are parts of one record, out of order.
    run = (goes_back | (readings.step.diff().fillna(0) != 0)).cumsum()
    changes_of_run = (run[ordered.index].diff().fillna(0) != 0).sum()
    return readings if changes_of_run > 4 * run.iloc[-1] else ordered
