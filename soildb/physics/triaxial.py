"""Moduli of cyclic triaxial loops (Anbazhagan et al. 2025, section 4.2)."""

import numpy as np

from soildb.physics import Values

UNDRAINED_POISSON_RATIO = 0.5


def loop_origin(first_reading: float, first_cycle: np.ndarray) -> float:
    """Zero, or the record's first reading if the loops start around that (static shear, or an offset)."""
    centre = (first_cycle.max() + first_cycle.min()) / 2
    return first_reading if abs(first_reading - centre) < abs(centre) else 0.0


def secant_moduli_mpa(
    strain_max_pct: np.ndarray,
    strain_min_pct: np.ndarray,
    stress_max_kpa: np.ndarray,
    stress_min_kpa: np.ndarray,
) -> dict[str, np.ndarray]:
    """E1, E1′, E2 and E3 in MPa, from peaks measured from the loop's origin.

        E1 = σmax / εmax       (compression)
        E1′ = σmin / εmin      (extension)
        E2 = (E1 + E1′) / 2
        E3 = (σmax − σmin) / (εmax − εmin)

    E1, E1′ and E2 are NaN once the loop's centre has drifted by over half its amplitude.
    """
    strain_range = strain_max_pct - strain_min_pct
    is_centred = np.abs(strain_max_pct + strain_min_pct) <= strain_range / 2
    stress_reverses = stress_max_kpa * stress_min_kpa < 0
    on_origin = is_centred & stress_reverses
    # A kPa per % is a tenth of an MPa.
    with np.errstate(all="ignore"):
        e1 = np.where(on_origin, stress_max_kpa / strain_max_pct / 10, np.nan)
        e1_prime = np.where(on_origin, stress_min_kpa / strain_min_pct / 10, np.nan)
        e3 = (stress_max_kpa - stress_min_kpa) / strain_range / 10
    return {"e1_mpa": e1, "e1_prime_mpa": e1_prime, "e2_mpa": (e1 + e1_prime) / 2, "e3_mpa": e3}


def shear_modulus_mpa(youngs_modulus_mpa: Values, poisson_ratio: Values) -> Values:
    """G = E / (2 (1 + ν)), in MPa. This is the paper's Eq. 2, without the stray strain printed in it."""
    return youngs_modulus_mpa / (2 * (1 + poisson_ratio))


def shear_strain_pct(axial_strain_range_pct: np.ndarray, poisson_ratio: np.ndarray) -> np.ndarray:
    """γ = (1 + ν) ε, in %, by elasticity. The amplitude ε is half the peak-to-peak range."""
    return (1 + poisson_ratio) * axial_strain_range_pct / 2
