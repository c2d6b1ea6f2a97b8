"""Derived columns of samples, specimens and tests. A stated value is never replaced."""

from typing import Any

import numpy as np
import pandas as pd

from soildb.physics import classification, grading, phase, resonant_column
from soildb.soils.kinds import ORGANIC_SYMBOLS, kind_of
from soildb.tables.frames import Snap, lookup, rounded

GRADING_COLUMNS = ("gravel_pct", "sand_pct", "fines_pct", "silt_pct", "clay_pct", "d50_mm", "cu", "cc")


def fill(frame: pd.DataFrame, column: str, values: Any) -> None:
    """Fills the gaps of a column. An infinite result counts as not derivable."""
    if frame[column].dtype.kind == "f":
        values = np.where(np.isfinite(values), values, np.nan)
    frame[column] = frame[column].where(frame[column].notna(), values)


def positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)


def grading_summaries(points: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {"sample_id": sample_id} | grading.summarise(curve.size_mm.to_numpy(), curve.passing_pct.to_numpy())
        for sample_id, curve in points.groupby("sample_id")
    ]
    summaries = pd.DataFrame(rows, columns=["sample_id", *GRADING_COLUMNS])
    return summaries.astype(dict.fromkeys(GRADING_COLUMNS, float))


def _classify(samples: pd.DataFrame, snap: Snap) -> None:
    # The laboratory's word that a soil is non-plastic outranks a PI beside it.
    plasticity = samples.plasticity_index_pct.mask(samples.plasticity == "non_plastic", 0.0)
    names = ["gravel_pct", "sand_pct", "fines_pct", "d50_mm", "cu", "cc", "liquid_limit_pct"]
    numbers = snap(samples[names].assign(plasticity=plasticity).to_numpy(dtype=float)).tolist()
    rows = []
    for stated, measured in zip(samples.uscs, numbers, strict=True):
        gravel, sand, fines, d50_mm, cu, cc, liquid_limit, index = measured
        stated_symbol = classification.standard_symbol(stated) if isinstance(stated, str) else None
        derived = classification.uscs_symbol(gravel, sand, fines, d50_mm, cu, cc, liquid_limit, index)
        symbol = derived or stated_symbol
        soil_type = classification.soil_type(symbol, gravel, sand, fines, d50_mm)
        # Only the laboratory can say that a soil is organic.
        known_class = stated_symbol if stated_symbol in ORGANIC_SYMBOLS else soil_type
        kind = kind_of(known_class or "all", fines, d50_mm, index)
        is_without_clay = "C" not in symbol if symbol else not fines > 12
        if np.isnan(index) and soil_type in ("sand", "gravel") and is_without_clay:
            index = 0.0
        by_fines = classification.fines_class(symbol, fines, index)
        classes = [name for name in ("all", soil_type, symbol, by_fines) if name]
        rows.append((derived, soil_type, kind.value, classes))
    for position, name in enumerate(("uscs_derived", "soil_type", "soil_kind", "classes")):
        samples[name] = pd.Series([row[position] for row in rows], index=samples.index, dtype=object)
    fill(samples, "uscs", samples.uscs_derived)


def derive_samples(stated: pd.DataFrame, grading_points: pd.DataFrame, snap: Snap = rounded) -> pd.DataFrame:
    s = stated.copy()
    fill(s, "origin", "measured")
    graded = lookup(s.sample_id, grading_summaries(grading_points), "sample_id", GRADING_COLUMNS)
    for column in GRADING_COLUMNS:
        fill(s, column, graded[column])
    fill(s, "fines_pct", (s.silt_pct + s.clay_pct).clip(upper=100))
    fill(s, "fines_pct", (100 - s.gravel_pct - s.sand_pct).clip(lower=0))
    fill(s, "sand_pct", (100 - s.gravel_pct - s.fines_pct).clip(lower=0))
    fill(s, "gravel_pct", (100 - s.sand_pct - s.fines_pct).clip(lower=0))
    fill(s, "plasticity_index_pct", s.liquid_limit_pct - s.plastic_limit_pct)
    fill(s, "plasticity_index_pct", np.where(s.plasticity == "non_plastic", 0.0, np.nan))
    fill(s, "e_max", positive(phase.void_ratio(s.specific_gravity, s.min_dry_density_mg_m3)))
    fill(s, "e_min", positive(phase.void_ratio(s.specific_gravity, s.max_dry_density_mg_m3)))
    _classify(s, snap)
    return s


def derive_specimens(stated: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    s = stated.copy()
    soil = lookup(s.sample_id, samples, "sample_id", ["specific_gravity", "e_max", "e_min"])
    solids = soil.specific_gravity
    fill(s, "bulk_density_mg_m3", phase.cylinder_density(s.mass_g, s.diameter_mm, s.height_mm))
    fill(s, "dry_density_mg_m3", phase.dry_density(s.bulk_density_mg_m3, s.water_content_pct))
    fill(s, "void_ratio", positive(phase.void_ratio(solids, s.dry_density_mg_m3)))
    fill(s, "void_ratio", positive(phase.void_ratio_at(s.relative_density_pct, soil.e_max, soil.e_min)))
    fill(s, "void_ratio", positive(s.water_content_pct * solids / s.saturation_pct))
    fill(s, "dry_density_mg_m3", solids / (1 + s.void_ratio))
    fill(s, "water_content_pct", s.saturation_pct * s.void_ratio / solids)
    fill(s, "bulk_density_mg_m3", s.dry_density_mg_m3 * (1 + s.water_content_pct / 100))
    fill(s, "saturation_pct", phase.saturation_pct(solids, s.water_content_pct, s.void_ratio))
    fill(s, "relative_density_pct", phase.relative_density_pct(s.void_ratio, soil.e_max, soil.e_min))
    fill(s, "mass_g", s.bulk_density_mg_m3 / phase.cylinder_density(1.0, s.diameter_mm, s.height_mm))
    return s


def derive_tests(stated: pd.DataFrame, specimens: pd.DataFrame, kinds: dict[str, str]) -> pd.DataFrame:
    """`kinds` gives the apparatus that each test's rows imply."""
    t = stated.copy()
    specimen = lookup(t.specimen_id, specimens, "specimen_id", ["void_ratio", "bulk_density_mg_m3"])
    fill(t, "kind", t.test_id.map(kinds))
    fill(t, "kind", np.where(t.travel_time_ms.notna(), "be", "unstated"))
    fill(t, "void_ratio", specimen.void_ratio)
    fill(t, "vs_m_s", t.travel_length_mm / t.travel_time_ms)
    t["gmax_from_vs_mpa"] = resonant_column.shear_modulus_mpa(specimen.bulk_density_mg_m3, t.vs_m_s)
    fill(t, "gmax_mpa", t.gmax_from_vs_mpa)
    return t
