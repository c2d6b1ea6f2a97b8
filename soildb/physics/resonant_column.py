"""The resonant column: velocity from frequency, and strain from rotation."""

import numpy as np

from soildb.physics import Values


def fixed_free_beta(inertia_ratio: np.ndarray) -> np.ndarray:
    """The first root of β tan β = I/I0, in radians, by bisection. See `fixed_free_vs_m_s`."""
    low = np.zeros_like(inertia_ratio)
    high = np.full_like(inertia_ratio, np.pi / 2)
    for _ in range(60):
        middle = (low + high) / 2
        too_high = middle * np.tan(middle) > inertia_ratio
        low = np.where(too_high, low, middle)
        high = np.where(too_high, middle, high)
    return np.where(np.isnan(inertia_ratio), np.nan, low)


def fixed_free_vs_m_s(
    frequency_hz: Values,
    height_m: Values,
    diameter_m: Values,
    mass_kg: Values,
    drive_inertia_kg_m2: Values,
    inner_diameter_m: Values | float = 0.0,
) -> np.ndarray:
    """Vs = 2π f h / β, in m/s, where β tan β = I/I0 (Anbazhagan et al. 2025, Eq. 1).

    I = m (d² + di²) / 8 is the specimen's polar moment of inertia and I0 the drive's, both in kg·m².
    """
    inertia_kg_m2 = mass_kg * (diameter_m**2 + inner_diameter_m**2) / 8
    inertia_ratio = np.asarray(inertia_kg_m2 / drive_inertia_kg_m2, dtype=float)
    return 2 * np.pi * frequency_hz * height_m / fixed_free_beta(inertia_ratio)


def free_free_vs_m_s(frequency_hz: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """Vs = 2 h f, in m/s: with no end masses the first mode is half a wavelength."""
    return 2 * height_m * frequency_hz


def shear_modulus_mpa(density_mg_m3: Values, vs_m_s: Values) -> Values:
    """G = ρ Vs², in MPa, for a shear wave in an elastic solid."""
    return density_mg_m3 * vs_m_s**2 / 1000


def rotation_rad(acceleration_m_s2: float, frequency_hz: float, sensor_radius_m: float) -> float:
    """θ = a / (ω² r), in radians, for harmonic motion of an accelerometer at the radius r."""
    return acceleration_m_s2 / ((2 * np.pi * frequency_hz) ** 2 * sensor_radius_m)


def shear_strain_pct(rotation_rad: Values, radius_mm: Values, height_mm: Values) -> Values:
    """γ = r θ / h, in %, at the radius r of a column whose base is fixed and whose top turns by θ."""
    return 100 * radius_mm * rotation_rad / height_mm
