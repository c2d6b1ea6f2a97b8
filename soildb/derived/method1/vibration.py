"""Frequency and damping from a sweep or a decay."""

import numpy as np

from soildb.physics import ReductionError


def sweep_peak(frequency_hz: np.ndarray, amplitude: np.ndarray) -> tuple[float, float]:
    """Resonant frequency in Hz, and peak amplitude of a sweep in rising frequency."""
    top = int(np.argmax(amplitude))
    if len(amplitude) < 5:
        raise ReductionError("the sweep has fewer than five frequencies")
    if max(amplitude[0], amplitude[-1]) > 0.95 * amplitude[top] or amplitude[top] <= 0:
        raise ReductionError(f"the sweep has no peak between {frequency_hz[0]:g} and {frequency_hz[-1]:g} Hz")
    # Near resonance 1/A² is a parabola in frequency, which finds a peak between two readings.
    near = amplitude >= 0.85 * amplitude[top]
    near[top - 1 : top + 2] = True
    near &= amplitude > 0
    offset_hz = frequency_hz[near] - frequency_hz[top]
    if near.sum() >= 3:
        parabola = np.polyfit(offset_hz, (amplitude[top] / amplitude[near]) ** 2, 2)
        shift_hz = -parabola[1] / (2 * parabola[0]) if parabola[0] > 0 else np.nan
        lowest = np.polyval(parabola, shift_hz)
        if offset_hz[0] < shift_hz < offset_hz[-1] and lowest > 0.25:
            return float(frequency_hz[top] + shift_hz), float(amplitude[top] / np.sqrt(lowest))
    return float(frequency_hz[top]), float(amplitude[top])


def half_power_damping_pct(frequency_hz: np.ndarray, amplitude: np.ndarray) -> float:
    """D = (f2 − f1) / (2 fr), in %: the half-power bandwidth of a lightly damped oscillator.

    The amplitude peaks at fr, and is 1/√2 of that peak at f1 and f2.
    """
    resonance_hz, peak = sweep_peak(frequency_hz, amplitude)
    half_power = peak / np.sqrt(2)
    inside = np.flatnonzero(amplitude >= half_power)
    if len(inside) < 2:
        raise ReductionError("the sweep's frequency steps are too coarse for half-power damping")
    if inside[0] == 0 or inside[-1] == len(amplitude) - 1:
        raise ReductionError("the sweep does not fall to half power on both sides, so it gives no damping")
    # Each pair runs from outside the band to inside it, since `interp` needs rising amplitudes.
    lower_pair = [inside[0] - 1, inside[0]]
    upper_pair = [inside[-1] + 1, inside[-1]]
    lower_hz = np.interp(half_power, amplitude[lower_pair], frequency_hz[lower_pair])
    upper_hz = np.interp(half_power, amplitude[upper_pair], frequency_hz[upper_pair])
    return float(100 * (upper_hz - lower_hz) / (2 * resonance_hz))


def decay_peaks(trace: np.ndarray) -> np.ndarray:
    """Indices of the alternating crests and troughs of a trace, until it sinks to a tenth."""
    signal = trace - np.median(trace)
    size = np.abs(signal).max()
    clear = np.flatnonzero(np.abs(signal) > 0.1 * size)
    half_waves = np.split(clear, np.flatnonzero(np.diff(np.sign(signal[clear]))) + 1)
    peaks = np.array([wave[np.argmax(np.abs(signal[wave]))] for wave in half_waves if len(wave)], dtype=int)
    peaks = peaks[(peaks > 0) & (peaks < len(trace) - 1)]
    if len(peaks) < 4:
        raise ReductionError("the decay holds fewer than two cycles")
    # A longer gap means that a half wave was lost in the noise: the count of cycles ends there.
    gaps = np.diff(peaks)
    lost = np.flatnonzero(gaps > 2 * np.median(gaps[:6]))
    return peaks[: lost[0] + 1] if len(lost) and lost[0] >= 3 else peaks


def damping_from_peaks_pct(cycle: np.ndarray, peak: np.ndarray) -> float:
    """D = δ / √(4π² + δ²), in %, for the free vibration of a viscously damped oscillator.

    The logarithmic decrement δ is the fall of ln(peak) per cycle, on a straight line fitted to the peaks.
    """
    if len(np.unique(cycle)) < 2 or np.any(peak <= 0):
        raise ReductionError("the decay needs at least two peaks, all positive")
    decrement = -np.polyfit(cycle, np.log(peak), 1, w=peak / peak.max())[0]
    if decrement < 1e-4:
        raise ReductionError("the free vibration grows or stays level instead of decaying")
    return float(100 * decrement / np.hypot(2 * np.pi, decrement))


def damping_from_trace_pct(trace: np.ndarray) -> float:
    """D in %, by `damping_from_peaks_pct`, from a free vibration recorded in time order."""
    # Crest-to-trough swings do not depend on where the transducer's zero lies.
    swings = np.abs(np.diff(trace[decay_peaks(trace)]))
    # A recording often starts while the drive is still on: skip a level stretch that ends in a sharp fall.
    start = int(np.flatnonzero(swings >= 0.97 * swings.max())[-1])
    if start >= 4 and len(swings) - start >= 4 and swings[0] >= 0.9 * swings.max():
        swings = swings[start:]
    return damping_from_peaks_pct(np.arange(len(swings)) / 2, swings)
