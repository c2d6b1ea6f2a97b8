"""Reduces one test's raw record to plain values, which the store keeps beside the readings."""

from collections import Counter
from typing import Protocol

import numpy as np
import pandas as pd

from soildb.derived.method1 import vibration
from soildb.derived.method1.cycle_cutting import Cycle, cut_cycles, number_steps
from soildb.physics import ReductionError, phase
from soildb.tables.frames import Tables, is_blank
from soildb.tables.kept_results import CyclesToFailure, Problem, ReducedCycle, ReducedStep, Reduction

LIQUEFIED_RATIO = 0.95
FAILED_DOUBLE_AMPLITUDE_PCT = 5.0
_LARGEST_FIRST_RATIO = 0.25


class Rig(Protocol):
    """What a triaxial reduction needs from a test and its specimen. NaN marks what is not stated."""

    height_mm: float
    diameter_mm: float
    mean_stress_kpa: float
    back_pressure_kpa: float
    kc: float


def _loop_damping_pct(strain: np.ndarray, stress: np.ndarray) -> float:
    """D = loop area / (4π × ½ × stress amplitude × strain amplitude), in %.

    Strain and stress may be in any units. A straight line closes the loop.
    NaN if the loop runs backwards by more than noise explains: soil does not give out energy.
    """
    area = 0.5 * np.sum((stress + np.roll(stress, -1)) * (np.roll(strain, -1) - strain))
    damping = 100 * area / (2 * np.pi * np.ptp(stress) / 2 * np.ptp(strain) / 2)
    return float(max(damping, 0.0)) if damping > -1e-6 else np.nan


def _loop_origin(first_reading: float, first_cycle: np.ndarray) -> float:
    """Zero, or the record's first reading if the loops start around that (static shear, or an offset)."""
    centre = (first_cycle.max() + first_cycle.min()) / 2
    return first_reading if abs(first_reading - centre) < abs(centre) else 0.0


def in_time_order(readings: pd.DataFrame) -> pd.DataFrame:
    """By time where time can tell; a clock that restarts leaves the rows as they came."""
    time_s = readings.time_s
    if time_s.isna().all() and readings.step.notna().all():
        return readings.sort_values("step", kind="stable")
    if time_s.isna().any() or time_s.is_monotonic_increasing:
        return readings
    by = ["step", "time_s"] if readings.step.notna().all() else ["time_s"]
    restarts = readings.duplicated(by).mean() > 0.1 and (time_s.diff() < 0).mean() < 0.1
    return readings if restarts else readings.sort_values(by, kind="stable")


def triaxial_signals(readings: pd.DataFrame, rig: Rig) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Axial strain in %, deviator stress in kPa, and r_u, for readings in time order."""
    strain_pct = readings.axial_strain_pct.fillna(100 * readings.displacement_mm / rig.height_mm).to_numpy()
    area_m2 = np.pi / 4 * (rig.diameter_mm / 1000) ** 2
    stress_kpa = readings.deviator_kpa.fillna(readings.load_kn / area_m2).to_numpy()
    if np.isnan(strain_pct).any():
        raise ReductionError("its displacements need the specimen's height_mm")
    if np.isnan(stress_kpa).any():
        raise ReductionError("its loads need the specimen's diameter_mm")
    total = readings.pore_pressure_kpa
    back_pressure = total.bfill().iloc[0] if is_blank(rig.back_pressure_kpa) else rig.back_pressure_kpa
    excess_kpa = readings.excess_pore_pressure_kpa.fillna(total - back_pressure).to_numpy()
    lateral_kpa = phase.lateral_stress_kpa(rig.mean_stress_kpa, 1.0 if is_blank(rig.kc) else rig.kc)
    return strain_pct, stress_kpa, excess_kpa / (lateral_kpa or np.nan)


def _steps(readings: pd.DataFrame, cycles: list[Cycle]) -> list[int]:
    if readings.step.isna().any():
        return number_steps(cycles)
    return [int(readings.step.iloc[(cycle.start + cycle.end) // 2]) for cycle in cycles]


def _cycles_to_failure(strain_pct: np.ndarray, ratio: np.ndarray, cycles: list[Cycle]) -> CyclesToFailure:
    """Cycles to failure count the unfinished last one too, since failure often ends the record."""
    starts = np.array([cycle.start for cycle in cycles] + [cycles[-1].end])
    ends = [*starts[1:], len(ratio)]
    double_amplitude = [np.ptp(strain_pct[start : end + 1]) for start, end in zip(starts, ends, strict=True)]
    failed = np.flatnonzero(np.array(double_amplitude) >= FAILED_DOUBLE_AMPLITUDE_PCT)
    liquefied = np.flatnonzero(ratio >= LIQUEFIED_RATIO)
    return {
        "cycles_to_ru95": max(int(np.searchsorted(starts, liquefied[0])), 1) if len(liquefied) else None,
        "cycles_to_5pct_strain": int(failed[0]) + 1 if len(failed) else None,
    }


def _glitches(
    time_s: np.ndarray, strain: np.ndarray, stress: np.ndarray, cycles: list[ReducedCycle]
) -> list[Problem]:
    """A spike or a gap spoils a cycle's peaks and area. The last may be a failure, and is not judged."""
    for cycle in cycles[:-1]:
        part = slice(cycle["first_reading"], cycle["last_reading"] + 1)
        for signal in (strain[part], stress[part]):
            moves = np.diff(signal)
            intervals = np.diff(time_s[part])
            size = np.ptp(signal)
            turns_back = moves[:-1] * moves[1:] < 0
            out_and_back = np.where(turns_back, np.minimum(np.abs(moves[:-1]), np.abs(moves[1:])), 0.0)
            is_spike = out_and_back.max() > max(0.25 * size, 8 * np.median(np.abs(moves)))
            is_gap = ((intervals > 8 * np.median(intervals)) & (np.abs(moves) > 0.15 * size)).any()
            if is_spike or is_gap:
                what = "a spike" if is_spike else "a gap in time"
                where = f"step {cycle['step']}, cycle {cycle['cycle']}"
                message = f"{where} has {what}, so its G and damping are doubtful. See `soildb plot loops`."
                return [("glitch", message)]
    return []


def _measure_cycles(
    strain_pct: np.ndarray, stress_kpa: np.ndarray, ratio: np.ndarray, cycles: list[Cycle], steps: list[int]
) -> list[ReducedCycle]:
    first = slice(cycles[0].start, cycles[0].end + 1)
    strain_origin_pct = _loop_origin(strain_pct[first][0], strain_pct[first])
    deviator_origin_kpa = _loop_origin(stress_kpa[first][0], stress_kpa[first])
    measured: list[ReducedCycle] = []
    cycles_in_step: Counter[int] = Counter()
    next_steps = [*steps[1:], steps[-1]]
    for cycle, step, next_step in zip(cycles, steps, next_steps, strict=True):
        # The reading that two steps share may already carry the larger one's load.
        last_reading = cycle.end if step == next_step else cycle.end - 1
        part = slice(cycle.start, last_reading + 1)
        cycles_in_step[step] += 1
        measured.append(
            {
                "step": step,
                "cycle": cycles_in_step[step],
                "axial_strain_max_pct": strain_pct[part].max(),
                "axial_strain_min_pct": strain_pct[part].min(),
                "deviator_max_kpa": stress_kpa[part].max(),
                "deviator_min_kpa": stress_kpa[part].min(),
                "damping_pct": _loop_damping_pct(strain_pct[part], stress_kpa[part]),
                "pore_pressure_ratio": np.fmax.reduce(ratio[part]),
                "first_reading": cycle.start,
                "last_reading": last_reading,
                "strain_origin_pct": strain_origin_pct,
                "deviator_origin_kpa": deviator_origin_kpa,
            }
        )
    return measured


def reduce_triaxial(readings: pd.DataFrame, rig: Rig) -> Reduction:
    readings = in_time_order(readings)
    try:
        strain_pct, stress_kpa, ratio = triaxial_signals(readings, rig)
    except ReductionError as error:
        return {
            "problems": [("cannot-reduce", f"{error}. The readings are kept, and reduced once it is given.")]
        }
    cycles = cut_cycles(strain_pct, stress_kpa)
    if not cycles:
        return {"problems": [("no-cycles", "its readings hold no complete cycle. Is the loading monotonic?")]}
    first = slice(cycles[0].start, cycles[0].end + 1)
    if np.corrcoef(strain_pct[first], stress_kpa[first])[0, 1] < -0.3:
        message = "stress falls as strain rises. Give both with compression positive."
        return {"problems": [("opposite-signs", message)]}

    rows = _measure_cycles(strain_pct, stress_kpa, ratio, cycles, _steps(readings, cycles))
    problems = _glitches(readings.time_s.to_numpy(), strain_pct, stress_kpa, rows)
    if abs(ratio[0]) > _LARGEST_FIRST_RATIO:
        message = (
            f"r_u is {ratio[0]:.2f} at the first reading. Is the back pressure counted twice, or not at all?"
        )
        problems.append(("pore-pressure-offset", message))
    if backwards := sum(np.isnan(row["damping_pct"]) for row in rows):
        message = f"{backwards} loops run backwards, so they have no damping. Does one channel lag the other?"
        problems.append(("backward-loop", message))
    has_pore_pressures = readings[["pore_pressure_kpa", "excess_pore_pressure_kpa"]].notna().any(axis=None)
    if has_pore_pressures and np.isnan(ratio).all():
        problems.append(("cannot-reduce", "r_u needs the test's mean_stress_kpa."))
    return {"cycles": rows, "summary": _cycles_to_failure(strain_pct, ratio, cycles), "problems": problems}


def sweep_of(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    amplitude = rows.amplitude.abs().groupby(rows.frequency_hz).mean()
    return amplitude.index.to_numpy(), amplitude.to_numpy()


def decay_damping_pct(rows: pd.DataFrame) -> float:
    if rows.peak.notna().all():
        return vibration.damping_from_peaks_pct(rows.peak.to_numpy(), rows.amplitude.to_numpy())
    amplitude = in_time_order(rows).amplitude.to_numpy()
    reversals = np.count_nonzero(np.diff(np.sign(np.diff(amplitude))))
    if (amplitude > 0).all() and (reversals < 2 or len(amplitude) <= 20):
        return vibration.damping_from_peaks_pct(np.arange(len(amplitude)), amplitude)
    return vibration.damping_from_trace_pct(amplitude)


def _by_step(record: pd.DataFrame | None) -> dict[int, pd.DataFrame]:
    if record is None:
        return {}
    return {int(step): rows for step, rows in record.groupby("step")}


def reduce_resonant_column(sweeps: pd.DataFrame | None, decays: pd.DataFrame | None) -> Reduction:
    steps: dict[int, ReducedStep] = {}
    problems = []
    for number, rows in _by_step(sweeps).items():
        step = steps.setdefault(number, {"step": number})
        frequency_hz, amplitude = sweep_of(rows)
        try:
            step["resonant_frequency_hz"], _ = vibration.sweep_peak(frequency_hz, amplitude)
            step["damping_half_power_pct"] = vibration.half_power_damping_pct(frequency_hz, amplitude)
        except ReductionError as error:
            problems.append(("bad-sweep", f"in step {number}, {error}."))
    for number, rows in _by_step(decays).items():
        step = steps.setdefault(number, {"step": number})
        try:
            step["damping_decay_pct"] = decay_damping_pct(rows)
        except ReductionError as error:
            problems.append(("bad-decay", f"in step {number}, {error}."))
    return {"steps": list(steps.values()), "problems": problems}


def _by_test(record: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(iter(record.groupby("test_id", sort=False)))


def reduce_records(tables: Tables, tests: pd.DataFrame) -> dict[str, Reduction]:
    """A reduction for each test that has raw rows in `tables`. `tests` carry their specimen's size."""
    sweeps = _by_test(tables["rc_sweeps"])
    decays = _by_test(tables["rc_decays"])
    readings = _by_test(tables["ctx_readings"])
    reductions = {}
    for rig in tests[tests.test_id.isin([*sweeps, *decays, *readings])].itertuples():
        reduction = reduce_resonant_column(sweeps.get(rig.test_id), decays.get(rig.test_id))
        if rig.test_id in readings:
            cyclic = reduce_triaxial(readings[rig.test_id], rig)
            reduction = {**reduction, **cyclic, "problems": reduction["problems"] + cyclic["problems"]}
        reductions[rig.test_id] = reduction
    return reductions
