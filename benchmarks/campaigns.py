"""Synthetic campaigns of any size, with scatter between sources, soils and curves."""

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
    rng, count = np.random.default_rng(seed), -(-curves // per_soil)
    columns = ["gravel_pct", "sand_pct", "fines_pct", "liquid_limit_pct", "plastic_limit_pct", "d50_mm"]
    samples = pd.DataFrame(_SOILS[rng.integers(0, kinds, count)], columns=columns)
    source = rng.permutation(count) % sources
    samples = samples.assign(
        sample_id=[f"{name}{number}" for number in range(count)],
        source=[f"{name} lab {number}" for number in source],
        origin="synthetic",
        region=[f"Region {number}" for number in rng.integers(0, regions, count)] if regions else None,
        cu=rng.uniform(1.3, 12, count).round(2),
        cc=0.9,
    )
    soil, ids = np.arange(curves) // per_soil, [f"{name}-{number}" for number in range(curves)]
    stress, void_ratio = (
        np.exp(rng.uniform(np.log(30), np.log(600), curves)).round(1),
        rng.uniform(0.5, 0.9, curves).round(3),
    )
    offset = (
        rng.normal(0, scatter, count)[soil]
        + rng.normal(0, scatter / 2, sources)[source[soil]] * (sources > 1)
        + rng.normal(0, scatter / 2, curves)
    )
    cu = samples.cu.to_numpy()[soil]
    gamma_ref = factor * PLANTED["a1"] * (stress / 100) ** PLANTED["b"] * cu ** PLANTED["c"] * np.exp(offset)
    curvature = PLANTED["a"] * np.exp(rng.normal(0, scatter / 4, count))[soil]
    strain = np.geomspace(1e-4, 1, points) * rng.uniform(0.8, 1.2, (curves, points))
    ratio = 1 / (1 + (strain / gamma_ref[:, None]) ** curvature[:, None])
    gmax_mpa = 75 * (stress / 100) ** 0.48 * void_ratio**-1.3 * cu**-0.15 * np.exp(offset / 3)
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
                "g_over_gmax": (ratio * rng.normal(1, 0.008, ratio.shape)).ravel().round(5),
                "damping_pct": ((1 + 20 * (1 - ratio) ** 1.4) * rng.normal(1, 0.06, ratio.shape))
                .ravel()
                .round(3),
            }
        ),
    }


def write(folder, tables):
    Path(folder).mkdir(parents=True)
    for name, rows in tables.items():
        rows.to_csv(Path(folder, f"{name}.csv"), index=False)
    return Path(folder)
