"""Made-up laboratory records with known coefficients. Every sample is labelled synthetic."""

import numpy as np
import pandas as pd

from soildb.models import anbazhagan2025, power_laws
from soildb.models.forms import hyperbola
from soildb.physics import phase, resonant_column, triaxial
from soildb.tables.frames import Tables

PLANTED = {"a1": 0.07, "b": 0.45, "c": -0.3, "a": 0.88}
_GMAX = {"A": 75.0, "n": 0.48, "x": -1.3, "c": -0.2}
_RIG = {"diameter_mm": 70.0, "height_mm": 140.0}
_DRIVE_INERTIA_KG_M2 = 0.003
_SPECIFIC_GRAVITY = 2.65
_RC_STRAINS_PCT = np.array([0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02])
_CTX_STRAINS_PCT = (0.04, 0.08, 0.15, 0.3, 0.6, 1.2)
_CYCLES_PER_STEP = 3
_READINGS_PER_CYCLE = 48


def _damping_pct(ratio: np.ndarray | float) -> np.ndarray:
    return 0.9 + 8 * (1 - np.asarray(ratio)) + 12 * (1 - np.asarray(ratio)) ** 2


def _resonant_frequencies_hz(modulus_mpa: np.ndarray, density: float, mass_g: float) -> np.ndarray:
    size_m = _RIG["height_mm"] / 1000, _RIG["diameter_mm"] / 1000
    at_one_hz = resonant_column.fixed_free_vs_m_s(1.0, *size_m, mass_g / 1000, _DRIVE_INERTIA_KG_M2)
    return np.sqrt(1000 * modulus_mpa / density) / at_one_hz


def _readings(
    gmax_mpa: float, shape: tuple[float, float], stress_kpa: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Strain-controlled steps whose pointed loops have the planted secant modulus and damping."""
    angle = 2 * np.pi * np.arange(_CYCLES_PER_STEP * _READINGS_PER_CYCLE) / _READINGS_PER_CYCLE
    strain, stress, growth = [], [], []
    for shear_strain_pct in _CTX_STRAINS_PCT:
        ratio = hyperbola(np.asarray(shear_strain_pct), *shape)
        amplitude_pct = shear_strain_pct / (1 + triaxial.UNDRAINED_POISSON_RATIO)
        opening = 3 * np.pi / 4 * _damping_pct(ratio) / 100 * np.cos(angle) * np.abs(np.cos(angle))
        strain.append(amplitude_pct * np.sin(angle))
        stress.append(30 * gmax_mpa * ratio * amplitude_pct * (np.sin(angle) + opening))
        growth.append(np.full(len(angle), np.sqrt(shear_strain_pct)))
    count = len(angle) * len(_CTX_STRAINS_PCT)
    pore_pressure_ratio = 0.25 * np.cumsum(growth) / np.sum(growth)
    return pd.DataFrame(
        {
            "time_s": (np.arange(count) / _READINGS_PER_CYCLE).round(4),
            "axial_strain_pct": (np.concatenate(strain) + rng.normal(0, 5e-5, count)).round(5),
            "deviator_kpa": (np.concatenate(stress) + rng.normal(0, 0.1, count)).round(2),
            "pore_pressure_kpa": (300 + pore_pressure_ratio * stress_kpa).round(2),
        }
    )


def raw_delivery(soil_numbers: range, seed: int) -> Tables:
    """Sands that are each tested at three stresses: in the resonant column, then in the triaxial cell."""
    rng = np.random.default_rng(seed)
    samples, specimens, tests, steps, readings = [], [], [], [], []
    for number in soil_numbers:
        sample_id = f"DEMO-{number}"
        cu = round(1.4 * 1.45 ** (number % 5), 2)
        gmax_offset, gamma_ref_offset, curvature_offset = rng.normal(0, 0.08, 3)
        grading = {
            "gravel_pct": 0,
            "sand_pct": 98,
            "fines_pct": 2,
            "d50_mm": round(rng.uniform(0.2, 0.9), 2),
            "cu": cu,
            "cc": 0.9,
        }
        place = {"source": "soildb demo", "origin": "synthetic", "region": "Demo"}
        samples.append({"sample_id": sample_id, **place, "specific_gravity": _SPECIFIC_GRAVITY, **grading})
        for stress_kpa in (50, 100, 300):
            name = f"{sample_id}-{stress_kpa}"
            void_ratio = round(rng.uniform(0.58, 0.8), 3)
            density = (_SPECIFIC_GRAVITY + void_ratio) / (1 + void_ratio)
            mass_g = round(density / phase.cylinder_density(1.0, **_RIG), 1)
            specimens.append(
                {
                    "specimen_id": name,
                    "sample_id": sample_id,
                    **_RIG,
                    "mass_g": mass_g,
                    "void_ratio": void_ratio,
                }
            )
            conditions = {
                "mean_stress_kpa": np.asarray(stress_kpa),
                "cu": np.asarray(cu),
                "void_ratio": np.asarray(void_ratio),
            }
            gmax_mpa = power_laws.gmax_mpa(conditions, _GMAX) * np.exp(gmax_offset / 2 + rng.normal(0, 0.02))
            gamma_ref_pct = anbazhagan2025.gamma_ref_pct(conditions, PLANTED) * np.exp(
                gamma_ref_offset + rng.normal(0, 0.04)
            )
            stage = {"specimen_id": name, "mean_stress_kpa": stress_kpa}
            tests.append(
                {"test_id": f"{name}-RC", **stage, "kind": "rc", "drive_inertia_kg_m2": _DRIVE_INERTIA_KG_M2}
            )
            tests.append({"test_id": f"{name}-CTX", **stage, "kind": "ctx", "drainage": "undrained"})
            shape = gamma_ref_pct, PLANTED["a"] * np.exp(curvature_offset / 2)
            ratio = hyperbola(_RC_STRAINS_PCT, *shape)
            frequency_hz = _resonant_frequencies_hz(gmax_mpa * ratio, density, mass_g)
            resonant = {
                "test_id": f"{name}-RC",
                "step": np.arange(1, len(ratio) + 1),
                "shear_strain_pct": _RC_STRAINS_PCT,
                "resonant_frequency_hz": (frequency_hz * rng.normal(1, 0.002, len(ratio))).round(2),
                "damping_pct": (_damping_pct(ratio) * rng.normal(1, 0.05, len(ratio))).round(2),
            }
            steps.append(pd.DataFrame(resonant))
            readings.append(_readings(gmax_mpa, shape, stress_kpa, rng))
            readings[-1].insert(0, "test_id", f"{name}-CTX")
    tables = {"samples": samples, "specimens": specimens, "tests": tests}
    return {name: pd.DataFrame(rows) for name, rows in tables.items()} | {
        "rc_steps": pd.concat(steps),
        "ctx_readings": pd.concat(readings),
    }
