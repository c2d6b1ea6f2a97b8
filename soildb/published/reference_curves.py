"""The classic curves that engineers know, to draw ours beside."""

import tomllib
from dataclasses import dataclass
from functools import cache

from soildb.tables.folders import data_folder


@dataclass(frozen=True)
class ReferenceCurve:
    """`plasticity_index_pct` is None for a sand's curve. A curve may lack either quantity."""

    name: str
    credit: str
    strain_pct: list[float]
    g_over_gmax: list[float] | None = None
    damping_pct: list[float] | None = None
    plasticity_index_pct: float | None = None


@cache
def _all() -> list[ReferenceCurve]:
    stored = tomllib.loads((data_folder("seeds") / "reference-curves.toml").read_text(encoding="utf-8"))
    return [ReferenceCurve(strain_pct=stored["strain_pct"], **entry) for entry in stored["curves"]]


def for_sands() -> list[ReferenceCurve]:
    """Seed and Idriss's."""
    return [curve for curve in _all() if curve.plasticity_index_pct is None]


def for_fine_soils() -> list[ReferenceCurve]:
    """Vucetic and Dobry's, by rising plasticity."""
    return [curve for curve in _all() if curve.plasticity_index_pct is not None]
