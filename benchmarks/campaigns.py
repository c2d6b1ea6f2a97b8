"""Synthetic campaigns of any size, with scatter between sources, soils and curves."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

PLANTED = {"a1": 0.07, "b": 0.45, "c": -0.25, "a": 0.88}
# Gravel, sand and fines in %, LL, PL and D50: a clean sand, a silty sand, a gravel and a clay.
_SOILS = np.array(
    [
        [0, 98, 2, np.nan, np.nan, 0.4],
        [0, 75, 25, 24, 22, 0.15],
        [70, 28, 2, np.nan, np.nan, 9],
        [0, 10, 90, 45, 20, 0.01],
    ]
)


def campaign(
    curves, seed=0, name="B", points=15, per_soil=5, regions=20, sources=40, factor=1.0, kinds=4, scatter=0.2
):
    """Tidy tables. Every curve has a Gmax, G/Gmax and damping, so that nearly every model is refitted."""
    rng = np.random.default_rng(seed)
    n_soils = math.ceil(curves / per_soil)
    columns = ["gravel_pct", "sand_pct", "fines_pct", "liquid_limit_pct", "plastic_limit_pct", "d50_mm"]
    samples = pd.DataFrame(_SOILS[rng.integers(0, kinds, n_soils)], columns=columns)
    source = rng.permutation(n_soils) % sources
    samples = samples.assign(
        sample_id=[f"{name}{number}" for number in range(n_soils)],
        source=[f"{name} lab {number}" for number in source],
        origin="synthetic",
        region=[f"Region {number}" for number in rng.integers(0, regions, n_soils)] if regions else None,
        cu=rng.uniform(1.3, 12, n_soils).round(2),
        cc=0.9,
    )
    soil = np.arange(curves) // per_soil
    ids = [f"{name}-{number}" for number in range(curves)]
    stress = np.exp(rng.uniform(np.log(30), np.log(600), curves)).round(1)
    void_ratio = rng.uniform(0.5, 0.9, curves).round(3)
    soil_offset = rng.normal(0, scatter, n_soils)[soil]
    source_offset = rng.normal(0, scatter / 2, sources)[source[soil]]
    if sources == 1:
        source_offset = 0.0  # A lone source would only shift the planted law.
    offset = soil_offset + source_offset + rng.normal(0, scatter / 2, curves)
    cu = samples.cu.to_numpy()[soil]
    gamma_ref = factor * PLANTED["a1"] * (stress / 100) ** PLANTED["b"] * cu ** PLANTED["c"] * np.exp(offset)
    curvature = PLANTED["a"] * np.exp(rng.normal(0, scatter / 4, n_soils))[soil]
    strain = np.geomspace(1e-4, 1, points) * rng.uniform(0.8, 1.2, (curves, points))
    ratio = 1 / (1 + (strain / gamma_ref[:, None]) ** curvature[:, None])
    gmax_mpa = 75 * (stress / 100) ** 0.48 * void_ratio**-1.3 * cu**-0.15 * np.exp(offset / 3)
    measured_ratio = ratio * rng.normal(1, 0.008, ratio.shape)
    damping_pct = (1 + 20 * (1 - ratio) ** 1.4) * rng.normal(1, 0.06, ratio.shape)
    return {
        "samples": samples,
        "specimens": pd.DataFrame(
            {
                "specimen_id": ids,
                "sample_id": samples.sample_id.to_numpy()[soil],
                "void_ratio": void_ratio,
                "relative_density_pct": (225 - 240 * void_ratio).clip(5, 100).round(),
            }
        ),
        "tests": pd.DataFrame(
            {
                "test_id": ids,
                "specimen_id": ids,
                "kind": "rc",
                "mean_stress_kpa": stress,
                "gmax_mpa": gmax_mpa.round(1),
            }
        ),
        "curve_points": pd.DataFrame(
            {
                "test_id": np.repeat(ids, points),
                "shear_strain_pct": strain.ravel().round(8),
                "g_over_gmax": measured_ratio.ravel().round(5),
                "damping_pct": damping_pct.ravel().round(3),
            }
        ),
    }


def write(folder, tables):
    Path(folder).mkdir(parents=True)
    for name, rows in tables.items():
        rows.to_csv(Path(folder, f"{name}.csv"), index=False)
    return Path(folder)
