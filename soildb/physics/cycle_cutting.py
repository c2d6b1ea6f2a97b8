"""Cuts a cyclic record into cycles and load steps from its shape alone."""

from dataclasses import dataclass

import numpy as np

_NOISE_WIDTHS = 7  # A reversal must be this many standard deviations of noise deep.
_STEP_CHANGE = 0.08  # A larger change of amplitude starts a new load step.
_SMALLEST_STRAIN_RANGE_PCT = 1e-4


@dataclass(frozen=True)
class Cycle:
    """Readings `start` to `end`, both included. `swing` and `noise` are those of the controlled signal."""

    start: int
    end: int
    swing: float
    noise: float


def _local_noise(signal: np.ndarray) -> np.ndarray:
    """Standard deviation of the noise around each reading.

    Fourth differences ignore the waveform, and a median per block ignores a triangle's corners.
    """
    rough = np.abs(np.diff(signal, 4)) / np.sqrt(70) / 0.6745
    blocks = max(len(rough) // 120, 1)
    width = len(rough) // blocks
    level = np.median(rough[: blocks * width].reshape(blocks, width), axis=1)
    steps = np.diff(np.unique(signal))
    # A signal that is quantised coarsely has no median roughness, yet flickers by one count.
    one_count = steps.min() if len(steps) > 12 else 0.0
    noise = np.interp(np.arange(len(signal)), (np.arange(blocks) + 0.5) * width, level)
    return np.maximum(noise, min(one_count, np.ptp(signal) / 100) / 3)


def _turning_points(signal: np.ndarray, depth: np.ndarray) -> list[int]:
    """Alternating extremes, each followed by a retreat of more than `depth`; and the last extreme."""
    moving = np.flatnonzero(np.diff(signal))
    turns = moving[1:][np.diff(np.sign(np.diff(signal)[moving])) != 0]
    candidates = np.r_[0, turns, len(signal) - 1]
    values, depths = signal[candidates].tolist(), depth[candidates].tolist()
    found, high, low, direction = [], 0, 0, 0
    for at, value in enumerate(values):
        high = at if value > values[high] else high
        low = at if value < values[low] else low
        if direction >= 0 and values[high] - value > depths[high]:
            found.append(high)
            direction, low = -1, at
        elif direction <= 0 and value - values[low] > depths[low]:
            found.append(low)
            direction, high = 1, at
    return candidates[[*found, high if direction > 0 else low]].tolist()


def _without_wiggles(signal: np.ndarray, extremes: list[int]) -> list[int]:
    """Drops a reversal that is small beside the swings on both sides of it."""
    kept: list[int] = []
    for extreme in extremes:
        kept.append(extreme)
        while len(kept) >= 4:
            before, wiggle, after = np.abs(np.diff(signal[kept[-4:]]))
            if wiggle > 0.3 * min(before, after):
                break
            del kept[-3:-1]
    return kept


def _first_loading(signal: np.ndarray, extremes: list[int]) -> int:
    """The position in `extremes` of the first true peak, past any settling of the rig."""
    swings = np.abs(np.diff(signal[extremes]))
    first = 1
    while first + 1 < len(swings) and swings[first - 1] < 0.15 * swings[first : first + 2].min():
        first += 1
    return first


def _cut_on(signal: np.ndarray) -> list[Cycle]:
    noise = _local_noise(signal)
    depth = np.maximum(_NOISE_WIDTHS * noise, 1e-5 * np.ptp(signal))
    extremes = _without_wiggles(signal, _turning_points(signal, depth))
    first = _first_loading(signal, extremes)
    if len(extremes) < first + 2:
        return []
    # From here on the first loading is upward, whether it was compression or extension.
    signal = signal * np.sign(signal[extremes[first]] - signal[extremes[first + 1]])
    origin, peak, trough = extremes[first - 1 : first + 2]
    phase = (signal[origin] - signal[trough]) / (signal[peak] - signal[trough])
    # Two-way loading starts and ends a cycle midway; one-way loading at the trough.
    phase = 0.5 if phase > 0.2 else 0.0
    level = signal[trough] + phase * (signal[peak] - signal[trough])
    start = origin + int(np.flatnonzero(signal[origin:peak] <= max(level, signal[origin]))[-1])
    cycles = []
    for at in range(first, len(extremes) - 1, 2):
        peak, trough = extremes[at : at + 2]
        swing = signal[peak] - signal[trough]
        is_last = at + 3 >= len(extremes)
        stop = len(signal) - 1 if at + 2 >= len(extremes) else extremes[at + 2]
        level = signal[trough] + phase * swing
        shortfall = level - signal[trough : stop + 1].max() if phase else signal[trough] - signal[start]
        # A logger that stops one reading early has still recorded the cycle.
        if is_last and shortfall > max(0.05 * swing, 1.5 * np.pi * swing / max(stop - start, 24)):
            break
        reached = np.flatnonzero(signal[trough : stop + 1] >= level - 1e-9 * swing)
        end = trough if phase == 0 else trough + int(reached[0]) if len(reached) else stop
        if end > trough and level - signal[end - 1] < signal[end] - level:
            end -= 1  # The reading before the crossing is the nearer, and has the same load step.
        cycles.append(Cycle(start, end, float(swing), float(noise[peak])))
        start = end
    return cycles


def _is_loading(cycle: Cycle, strain_pct: np.ndarray, stress: np.ndarray, largest_swing: float) -> bool:
    """Tells a cycle from a transducer's wander while the rig stands still or consolidates."""
    part = slice(cycle.start, cycle.end + 1)
    if cycle.end - cycle.start < 4 or np.ptp(strain_pct[part]) < _SMALLEST_STRAIN_RANGE_PCT:
        return False
    if np.ptp(stress[part]) == 0:
        return False
    if cycle.swing > 0.1 * largest_swing:
        return True
    return cycle.swing > 1e-3 * largest_swing and abs(np.corrcoef(strain_pct[part], stress[part])[0, 1]) > 0.7


def _unsteadiness(cycles: list[Cycle]) -> float:
    changes = np.abs(np.diff(np.log([cycle.swing for cycle in cycles])))
    return float(np.median(changes)) if len(changes) else 0.0


def cut_cycles(strain_pct: np.ndarray, stress: np.ndarray) -> list[Cycle]:
    """The complete cycles, cut on whichever signal the rig controlled: the steadier one."""
    if len(strain_pct) < 8:
        return []
    options = [
        [cycle for cycle in _cut_on(signal) if _is_loading(cycle, strain_pct, stress, np.ptp(signal))]
        for signal in (strain_pct, stress)
    ]
    most = max(len(cycles) for cycles in options)
    return min((cycles for cycles in options if len(cycles) >= 0.8 * most), key=_unsteadiness)


def number_steps(cycles: list[Cycle]) -> list[int]:
    """The load step of each cycle, from 1."""

    def differs(cycle: Cycle, swing: float) -> bool:
        return abs(cycle.swing - swing) > max(_STEP_CHANGE * swing, 2.5 * cycle.noise)

    steps, step, swings = [], 1, []
    for at, cycle in enumerate(cycles):
        usual = float(np.median(swings[-5:])) if swings else cycle.swing
        is_last = at + 1 == len(cycles)
        # One odd cycle is no step: a rig overshoots, and a failing specimen cannot carry its load.
        lasts = cycle.swing > usual if is_last else differs(cycles[at + 1], usual)
        if differs(cycle, usual) and lasts:
            step, swings = step + 1, []
        swings.append(cycle.swing)
        steps.append(step)
    return steps
