"""Phase relations. Densities are in Mg/m³, so that water's is 1."""

from typing import Any

import numpy as np


def cylinder_density(mass_g: Any, diameter_mm: Any, height_mm: Any) -> Any:
    return mass_g / (np.pi / 4 * diameter_mm**2 * height_mm / 1000)


def dry_density(bulk_density: Any, water_content_pct: Any) -> Any:
    return bulk_density / (1 + water_content_pct / 100)


def void_ratio(specific_gravity: Any, dry_density: Any) -> Any:
    return specific_gravity / dry_density - 1


def saturation_pct(specific_gravity: Any, water_content_pct: Any, void_ratio: Any) -> Any:
    return water_content_pct * specific_gravity / void_ratio


def relative_density_pct(void_ratio: Any, e_max: Any, e_min: Any) -> Any:
    return 100 * (e_max - void_ratio) / (e_max - e_min)


def void_ratio_at(relative_density_pct: Any, e_max: Any, e_min: Any) -> Any:
    return e_max - relative_density_pct / 100 * (e_max - e_min)


def lateral_stress_kpa(mean_stress_kpa: Any, kc: Any) -> Any:
    """`kc` is lateral over axial effective stress."""
    return mean_stress_kpa * 3 * kc / (2 * kc + 1)
