"""Phase relations. Each follows from the definitions of its terms.

Densities are in Mg/m³, so that water's is 1 and drops out.
"""

import numpy as np

from soildb.physics import Values


def cylinder_density(mass_g: Values, diameter_mm: Values, height_mm: Values) -> Values:
    """ρ = m / (π d² h / 4), in Mg/m³."""
    return mass_g / (np.pi / 4 * diameter_mm**2 * height_mm / 1000)


def dry_density(bulk_density: np.ndarray, water_content_pct: np.ndarray) -> np.ndarray:
    """ρd = ρ / (1 + w), in Mg/m³."""
    return bulk_density / (1 + water_content_pct / 100)


def void_ratio(specific_gravity: np.ndarray, dry_density: np.ndarray) -> np.ndarray:
    """e = Gs ρw / ρd − 1, with ρd in Mg/m³."""
    return specific_gravity / dry_density - 1


def saturation_pct(
    specific_gravity: np.ndarray, water_content_pct: np.ndarray, void_ratio: np.ndarray
) -> np.ndarray:
    """S = w Gs / e, in %."""
    return water_content_pct * specific_gravity / void_ratio


def relative_density_pct(void_ratio: np.ndarray, e_max: np.ndarray, e_min: np.ndarray) -> np.ndarray:
    """Dr = (e_max − e) / (e_max − e_min), in %."""
    return 100 * (e_max - void_ratio) / (e_max - e_min)


def void_ratio_at(relative_density_pct: np.ndarray, e_max: np.ndarray, e_min: np.ndarray) -> np.ndarray:
    """e = e_max − Dr (e_max − e_min), the inverse of `relative_density_pct`."""
    return e_max - relative_density_pct / 100 * (e_max - e_min)


def lateral_stress_kpa(mean_stress_kpa: Values, kc: Values) -> Values:
    """σ′3 = 3 Kc p′ / (2 Kc + 1), in kPa, from p′ = (σ′1 + 2 σ′3) / 3 and Kc = σ′3 / σ′1."""
    return mean_stress_kpa * 3 * kc / (2 * kc + 1)
