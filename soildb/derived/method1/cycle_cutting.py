"""Cuts a cyclic record into cycles and load steps from its shape alone."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_NOISE_WIDTHS = 7  # A reversal must be this many standard deviations of noise deep.
_LEAST_REVERSAL = 0.25  # And this part of the range around it.
_BLOCKS_PER_PERIOD = 8
_STEP_CHANGE = 0.08  # A larger change of amplitude starts a new load step.
_SMALLEST_STRAIN_RANGE_PCT = 1e-4


@dataclass(frozen=True)
class Cycle:
    """Readings `start` to `end`, both included. `swing` and `noise` are those of the controlled signal."""

    start: int
    end: int
    swing: float
    noise: float


class _Heading(Enum):
    UNKNOWN = auto()
    UP = auto()
    DOWN = auto()


def _local_noise(signal: np.ndarray) -> np.ndarray:
    """Standard deviation of the noise around each reading.

    Fourth differences ignore the waveform, and a median per block ignores a triangle's corners.
    """
    # √70 is a fourth difference's gain on white noise, and 0.6745 the median size of a unit normal.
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
    values = signal[candidates].tolist()
    depths = depth[candidates].tolist()
    extremes = []
    high = low = 0
    heading = _Heading.UNKNOWN
    for at, value in enumerate(values):
        if value > values[high]:
            high = at
        if value < values[low]:
            low = at
        if heading is not _Heading.DOWN and values[high] - value > depths[high]:
            extremes.append(high)
            heading = _Heading.DOWN
            low = at
        elif heading is not _Heading.UP and value - values[low] > depths[low]:
            extremes.append(low)
            heading = _Heading.UP
            high = at
    extremes.append(high if heading is _Heading.UP else low)
    return candidates[extremes].tolist()


def _over_a_period(per_block: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(per_block, _BLOCKS_PER_PERIOD, "edge"), _BLOCKS_PER_PERIOD + 1)


def _local_range(signal: np.ndarray) -> np.ndarray:
    """The range over one period before or after each reading, whichever is less.

    The lesser, so that the cycles of a small load step are not measured against a large one beside it.
    """
    low, high = np.quantile(signal, [0.05, 0.95])
    large = _turning_points(signal, np.full(len(signal), 0.5 * (high - low)))
    period = 2 * np.median(np.diff(large)) if len(large) > 3 else len(signal)
    width = max(int(period / _BLOCKS_PER_PERIOD), 1)
    starts = np.arange(0, len(signal), width)
    highest = _over_a_period(np.maximum.reduceat(signal, starts)).max(axis=1)
    lowest = _over_a_period(np.minimum.reduceat(signal, starts)).min(axis=1)
    ranges = highest - lowest
    return np.minimum(ranges[:-_BLOCKS_PER_PERIOD], ranges[_BLOCKS_PER_PERIOD:]).repeat(width)[: len(signal)]


def _first_loading(signal: np.ndarray, extremes: list[int]) -> int:
    """The position in `extremes` of the first true peak, past any settling of the rig."""
    swings = np.abs(np.diff(signal[extremes]))
    first = 1
    while first + 1 < len(swings) and swings[first - 1] < 0.15 * swings[first : first + 2].min():
        first += 1
    return first


def _cut_on(signal: np.ndarray) -> list[Cycle]:
    noise = _local_noise(signal)
    depth = np.maximum(_NOISE_WIDTHS * noise, _LEAST_REVERSAL * _local_range(signal))
    extremes = _turning_points(signal, np.maximum(depth, 1e-5 * np.ptp(signal)))
    first = _first_loading(signal, extremes)
    if len(extremes) < first + 2:
        return []
    # From here on the first loading is upward, whether it was compression or extension.
    signal = signal * np.sign(signal[extremes[first]] - signal[extremes[first + 1]])
    origin, peak, trough = extremes[first - 1 : first + 2]
    starting_height = (signal[origin] - signal[trough]) / (signal[peak] - signal[trough])
    # Two-way loading starts and ends a cycle midway; one-way loading at the trough.
    is_two_way = starting_height > 0.2
    phase = 0.5 if is_two_way else 0.0
    level = signal[trough] + phase * (signal[peak] - signal[trough])
    start = origin + int(np.flatnonzero(signal[origin:peak] <= max(level, signal[origin]))[-1])
    cycles = []
    for at in range(first, len(extremes) - 1, 2):
        peak, trough = extremes[at : at + 2]
        swing = signal[peak] - signal[trough]
        is_last = at + 3 >= len(extremes)
        stop = len(signal) - 1 if at + 2 >= len(extremes) else extremes[at + 2]
        level = signal[trough] + phase * swing
        recovery = signal[trough : stop + 1]
        shortfall = level - recovery.max() if is_two_way else signal[trough] - signal[start]
        # A logger that stops one reading early has still recorded the cycle.
        if is_last and shortfall > max(0.05 * swing, 1.5 * np.pi * swing / max(stop - start, 24)):
            break
        reached = np.flatnonzero(recovery >= level - 1e-9 * swing)
        if not is_two_way:
            end = trough
        elif len(reached):
            end = trough + int(reached[0])
        else:
            end = stop
        if end > trough and level - signal[end - 1] < signal[end] - level:
            end -= 1  # The reading before the crossing is the nearer, and has the same load step.
        cycles.append(Cycle(start, end, float(swing), float(noise[peak])))
        start = end
    return cycles


def _reversal(values: np.ndarray) -> float:
    """The lesser of the largest rise and the largest fall."""
    rise = values - np.minimum.accumulate(values)
    fall = np.maximum.accumulate(values) - values
    return float(min(rise.max(), fall.max()))


def _true_cycles(signal: np.ndarray, strain_pct: np.ndarray, stress: np.ndarray) -> list[Cycle]:
    """Leaves out a transducer's wander while the rig stands still, or strains the specimen one way."""
    candidates = []
    largest = np.ptp(signal)
    for cycle in _cut_on(signal):
        strain = strain_pct[cycle.start : cycle.end + 1]
        load = stress[cycle.start : cycle.end + 1]
        if len(strain) < 5 or _reversal(strain) < _SMALLEST_STRAIN_RANGE_PCT or np.ptp(load) == 0:
            continue
        is_in_step = cycle.swing > 1e-3 * largest and abs(np.corrcoef(strain, load)[0, 1]) > 0.7
        if cycle.swing > 0.1 * largest or is_in_step:
            candidates.append((cycle, _reversal(strain), np.ptp(strain)))
    plain = [reversal for _, reversal, extent in candidates if reversal > 0.05 * extent]
    # The cycle in which a specimen flows reverses as far as those before it, though little beside its range.
    usual = np.median(plain) if plain else np.inf
    return [cycle for cycle, reversal, extent in candidates if reversal > min(0.05 * extent, 0.3 * usual)]


def _unsteadiness(cycles: list[Cycle]) -> float:
    changes = np.abs(np.diff(np.log([cycle.swing for cycle in cycles])))
    return float(np.median(changes)) if len(changes) else np.inf


def _programmed_steps(cycles: list[Cycle]) -> int:
    """The number of load steps, if they are as even as a test programme makes them; else 0."""
    if not cycles:
        return 0
    lengths = np.bincount(number_steps(cycles))[1:]
    is_even = len(lengths) >= 3 and lengths[0] > 1 and np.ptp(lengths[:-1]) == 0 and lengths[-1] <= lengths[0]
    return len(lengths) if is_even else 0


def cut_cycles(strain_pct: np.ndarray, stress: np.ndarray) -> list[Cycle]:
    """Complete cycles, cut on the signal that the rig controlled: it steps evenly, or is the steadier."""
    if len(strain_pct) < 8:
        return []
    options = [_true_cycles(signal, strain_pct, stress) for signal in (strain_pct, stress)]
    most = max(len(cycles) for cycles in options)
    options = [cycles for cycles in options if len(cycles) >= 0.6 * most]
    return min(options, key=lambda cycles: (-_programmed_steps(cycles), _unsteadiness(cycles)))


def number_steps(cycles: list[Cycle]) -> list[int]:
    """The load step of each cycle, from 1."""

    def differs(cycle: Cycle, swing: float) -> bool:
        return abs(cycle.swing - swing) > max(_STEP_CHANGE * swing, 2.5 * cycle.noise)

    swings: list[float] = []
    steps = []
    step = 1
    for at, cycle in enumerate(cycles):
        usual = float(np.median(swings[-5:])) if swings else cycle.swing
        is_last = at + 1 == len(cycles)
        # One odd cycle is no step: a rig overshoots, and a failing specimen cannot carry its load.
        lasts = cycle.swing > usual if is_last else differs(cycles[at + 1], usual)
        if differs(cycle, usual) and lasts:
            step += 1
            swings = []
        swings.append(cycle.swing)
        steps.append(step)
    return steps
