"""Synthetic records of laboratory rigs, with their true G and damping. It imports nothing from soildb.

The resonant column is an oscillator that is stepped through time. The cyclic specimen is a row of springs
and sliders (Iwan 1966), or a viscous solid. Noise is a standard deviation, over the channel's amplitude.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, signal

Random = np.random.Generator


@dataclass
class Record:
    """One test, whose step 1 has the true `modulus_mpa` and `damping_pct`."""

    modulus_mpa: float
    damping_pct: float
    noise: float
    traits: list[str] = field(default_factory=list)
    specimen: dict[str, float] = field(default_factory=dict)
    test: dict[str, float | str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def draws(self, trait: str, chance: float, rng: Random) -> bool:
        if rng.random() < chance:
            self.traits.append(trait)
        return trait in self.traits


def _mount(record: Record, rng: Random) -> tuple[float, float]:
    """Sets up a specimen. Returns the natural frequency in Hz and the system's damping ratio."""
    outer, height, density, void_ratio = 0.07, 0.14, 1900.0, 0.9
    inner = 0.04 if record.draws("hollow", 0.2, rng) else 0.0
    volume = np.pi / 4 * (outer**2 - inner**2) * height
    mass = density * volume
    record.specimen = {"diameter_mm": 70, "inner_diameter_mm": 1000 * inner, "height_mm": 140}
    record.specimen |= {"mass_g": 1000 * mass, "void_ratio": void_ratio, "saturation_pct": 100}
    drive = rng.uniform(0.002, 0.008)
    record.test = {"kind": "rc", "drive_inertia_kg_m2": drive}
    if record.draws("consolidated", 0.3, rng):
        record.test["void_ratio"] = now = rng.uniform(0.6, 0.88)
        shrunk = (1 + now) / (1 + void_ratio)
        mass, volume = mass - 1000 * volume * (1 - shrunk), volume * shrunk
        outer, inner, height = (size * shrunk ** (1 / 3) for size in (outer, inner, height))
    inertia = mass * (outer**2 + inner**2) / 8
    root = optimize.brentq(lambda x: x * np.tan(x) - inertia / drive, 1e-6, 1.57)
    velocity = np.sqrt(1e6 * record.modulus_mpa * volume / mass)
    apparatus_pct = 0.0
    if record.draws("apparatus damping", 0.2, rng):
        record.test["apparatus_damping_pct"] = apparatus_pct = rng.uniform(0.1, 0.6)
    return root * velocity / height / (2 * np.pi), (record.damping_pct + apparatus_pct) / 100


def decay(record: Record, rng: Random) -> None:
    natural_hz, damping = _mount(record, rng)
    settling = 1 / (2 * np.pi * damping)  # In cycles.
    driven = 5 * settling + rng.uniform(2, 20)
    free = min(rng.uniform(2.5, 4) * settling + 2, 80)
    if record.draws("long tail", 0.4, rng):
        free += rng.uniform(5, 30)
    per_cycle = rng.uniform(16, 60)
    cycles = np.arange(0, driven + free, 1 / per_cycle)
    torque = np.sin(2 * np.pi * rng.uniform(1 - damping / 3, 1 + damping / 3) * cycles) * (cycles < driven)
    omega = 2 * np.pi
    motion = signal.lsim(([omega**2], [1, 2 * damping * omega, omega**2]), torque, cycles)[1]
    first = driven
    if record.draws("build-up", 0.25, rng):
        first = 0
    elif record.draws("forced cycles", 0.65, rng):
        first = driven - rng.uniform(1, 12)
    time_s = cycles[cycles >= first] / natural_hz
    trace = motion[cycles >= first] / np.abs(motion).max()
    trace += rng.normal(rng.uniform(-0.2, 0.2), record.noise, len(trace))
    if record.draws("hum", 0.2, rng):
        trace += rng.uniform(0.005, 0.02) * np.sin(2 * np.pi * 50 * time_s)
    record.tables["rc_decays"] = pd.DataFrame({"step": 1, "time_s": time_s, "amplitude": trace})


def sweep(record: Record, rng: Random) -> None:
    natural_hz, damping = _mount(record, rng)
    has_second = record.draws("second mode", 0.35, rng)
    reach = min(rng.uniform(4, 10) * damping, 0.75)
    second = rng.uniform(1.6, 2.4) + 3 * damping
    highest = 1.2 * second if has_second else 1 + 1.3 * reach
    spacing = damping / rng.uniform(6, 20)
    ratio = np.arange(1 - reach, highest, spacing)
    power = rng.choice([0, 2])

    def mode(at: float, its_damping: float) -> np.ndarray:
        r = ratio / at
        return 2 * its_damping * r**power / (1 - r**2 + 2j * its_damping * r)

    response = mode(1.0, damping)
    if has_second:
        response += rng.choice([-1, 1]) * rng.uniform(0.3, 1.3) * mode(second, min(damping, 0.04))
    frequency_hz, amplitude = natural_hz * ratio, np.abs(response)
    if record.draws("hum", 0.3, rng):
        amplitude = np.hypot(amplitude, rng.uniform(0.3, 1.5) * np.exp(-(((frequency_hz - 50) / 0.4) ** 2)))
    if record.draws("up and down", 0.25, rng):
        frequency_hz, amplitude = np.r_[frequency_hz, frequency_hz[::-1]], np.r_[amplitude, amplitude[::-1]]
    amplitude = np.abs(amplitude + rng.normal(0, record.noise, len(amplitude)))
    header = "amplitude"
    if record.draws("stated unit", 0.5, rng):
        header = "Acceleration (g)" if power else "Rotation (mrad)"
    record.tables["rc_sweeps"] = pd.DataFrame({"step": 1, "frequency_hz": frequency_hz, header: amplitude})


def _sliding_stress(strain: np.ndarray) -> np.ndarray:
    """Springs and sliders whose first loading is x/(1 + x): strain is over γref, stress over Gmax γref."""
    yields = np.geomspace(1e-3, 30, 120)
    nodes = np.r_[0, yields]
    slopes = np.diff(nodes / (1 + nodes)) / np.diff(nodes)
    stiffness = slopes - np.r_[slopes[1:], 0]
    stretch = np.zeros(len(yields))
    stress = []
    for move in np.diff(strain, prepend=0):
        stretch = np.clip(stretch + move, -yields, yields)
        stress.append(stiffness @ stretch)
    return np.array(stress)


def _masing_damping_pct(x: float) -> float:
    return 400 / np.pi * (1 + 1 / x) * (1 - np.log1p(x) / x) - 200 / np.pi


def cyclic(record: Record, rng: Random, states_lag: bool = True) -> None:
    """Three strain-controlled steps, of which the smallest is judged. The truth is that of a closed loop."""
    x = optimize.brentq(lambda x: _masing_damping_pct(x) - record.damping_pct, 1e-3, 30)
    reference_pct = rng.uniform(0.03, 0.1)
    gmax_mpa = record.modulus_mpa * (1 + x)
    per_cycle, n_cycles = int(rng.integers(50, 200)), int(rng.integers(5, 11))
    angle = 2 * np.pi * np.arange(per_cycle * n_cycles + 1) / per_cycle
    is_viscous = record.draws("viscous", 0.25, rng)
    is_triangle = not is_viscous and record.draws("triangle", 0.2, rng)
    wave = signal.sawtooth(angle + np.pi / 2, 0.5) if is_triangle else np.sin(angle)
    rest = np.zeros(int(rng.uniform(1, 3) * per_cycle) if record.draws("rests", 0.4, rng) else 0)
    steps = []
    for number, size in enumerate([x, 2.5 * x, 6 * x], 1):
        stress = _sliding_stress(size * wave)
        if is_viscous:
            stress = size / (1 + size) * np.sin(angle + np.arcsin(_masing_damping_pct(size) / 50))
        relaxing = stress[-1] * np.exp(-np.arange(1, len(rest) + 1) / 10)
        strain, stress = np.r_[size * wave, rest], np.r_[stress, relaxing]
        steps.append(pd.DataFrame({"step": number, "strain": strain, "stress": stress}))
    if record.draws("consolidation", 0.4, rng):
        settling = rng.uniform(2, 20) * (np.exp(-np.linspace(0, 6, 3 * per_cycle)) - np.exp(-6))
        steps.insert(0, pd.DataFrame({"step": 0, "strain": -settling, "stress": 0.0}))
    rows = pd.concat(steps, ignore_index=True)
    time_s = np.arange(len(rows)) / per_cycle
    record.test = {"gmax_mpa": gmax_mpa, "drainage": "undrained"}
    if not states_lag or record.draws("stated lag", 0.25, rng):
        lag_s = rng.uniform(0.002, 0.02)
        rows["strain"] = np.interp(time_s - lag_s, time_s, rows.strain)
        if states_lag:
            record.test["strain_lag_ms"] = 1000 * lag_s
    # A transducer's noise is the same in every step.
    strain_pct = reference_pct * (rows.strain + rng.normal(0, record.noise * x, len(rows)))
    stress = rows.stress + rng.normal(0, record.noise * x / (1 + x), len(rows))
    stress_kpa = 10 * gmax_mpa * reference_pct * stress
    if record.draws("shear", 0.3, rng):
        readings = {"shear_strain_pct": strain_pct, "shear_stress_kpa": stress_kpa}
    else:
        readings = {"axial_strain_pct": strain_pct / 1.5, "deviator_kpa": 2 * stress_kpa}
    if record.draws("step column", 0.5, rng):
        readings["step"] = rows.step
    record.tables["ctx_readings"] = pd.DataFrame({"time_s": time_s, **readings})


def draw(kind: str, rng: Random) -> Record:
    """A 'decay', a 'sweep', a 'cyclic' record, or a cyclic one with an 'unstated lag'."""
    record = Record(rng.uniform(20, 200), rng.uniform(0.5, 20), rng.uniform(0, 0.05))
    if kind == "unstated lag":
        cyclic(record, rng, states_lag=False)
    else:
        {"decay": decay, "sweep": sweep, "cyclic": cyclic}[kind](record, rng)
    return record
