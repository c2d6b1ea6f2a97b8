"""The figures of docs/evidence.md, through the public API: `python benchmarks/accuracy.py ../shared/data`."""

import os
import shutil
import sys
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from campaigns import PLANTED, campaign, write

import soildb

LAW, DRAWS, CAMPAIGNS = "anbazhagan2025-gamma-ref", 5, 300
CONDITIONS = [
    "mean_stress_kpa",
    "ocr",
    "cu",
    "d50_mm",
    "void_ratio",
    "relative_density_pct",
    "shear_strain_pct",
]
_names = (f"scratch-{number}" for number in count())


def flat(folder):
    tables = [
        pd.read_csv(path)
        for name in ("samples", "specimens", "tests", "curve_points")
        if (path := folder / f"{name}.csv").exists()
    ]
    rows = tables[0]
    for table in tables[1:]:
        rows = rows.merge(table)
    return rows


def database_of(rows, start=None):
    """A new database, or a copy of the one at `start`, with these rows added. Returns its path."""
    path = f"{next(_names)}.db"
    if start:
        shutil.copy(start, path)
    assert (
        soildb.open(path)
        .ingest(write(next(_names), rows if isinstance(rows, dict) else {"flat": rows}))
        .accepted
    )
    return path


def predicted(path, rows, **question):
    return soildb.open(path).predict(rows.filter(CONDITIONS), **question).rows.set_axis(rows.index)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def left_out_studies(rows, without):
    questions = {
        "soildb's own choice": {},
        "Menq refitted": {"model": "menq2003-gamma-ref"},
        "Anbazhagan refitted": {"model": LAW},
        "Darendeli refitted": {"model": "darendeli2001-modulus"},
        "Anbazhagan published": {"model": LAW, "version": "published"},
        "Darendeli published": {"model": "darendeli2001-modulus", "version": "published"},
    }
    for label, question in questions.items():
        found = pd.concat(
            predicted(without[study], own, **question) for study, own in rows.groupby("source")
        ).sort_index()
        inside = rows.g_over_gmax.between(found.g_over_gmax_low, found.g_over_gmax_high)[
            rows.g_over_gmax.between(0.1, 0.9)
        ]
        print(
            f"{label}: G/Gmax RMSE {rms(found.g_over_gmax - rows.g_over_gmax):.4f}; "
            f"band covers {100 * inside.mean():.1f} %"
        )


def local_curves(rows, without):
    rng, results = np.random.default_rng(0), []
    for study, own in rows.groupby("source"):
        tests = own.test_id.unique()
        for size in (1, 3) * DRAWS * (len(tests) >= 5):
            is_given = own.test_id.isin(rng.choice(tests, size, replace=False))
            path, rest = database_of(own[is_given].assign(region="Local"), without[study]), own[~is_given]
            for label, model in (("soildb's own choice", None), ("Anbazhagan", LAW)):
                misses = (
                    predicted(path, rest, model=model, region=region).g_over_gmax - rest.g_over_gmax
                    for region in (None, "Local")
                )
                results.append((label, size, *map(rms, misses)))
    means = (
        pd.DataFrame(results, columns=["label", "size", "general", "local"]).groupby(["label", "size"]).mean()
    )
    for (label, size), (general, local) in means.iterrows():
        print(
            f"{label}, {size} local curves: RMSE {general:.4f} general, {local:.4f} regional: "
            f"{100 * (1 - local / general):.1f} % better"
        )


def doubled_region(rows):
    start, soil = (
        database_of(rows),
        pd.DataFrame({"mean_stress_kpa": [100], "cu": 5, "shear_strain_pct": 0.1}),
    )
    for per_soil in (1, 2, 5, 10):
        ratios = []
        for seed in range(5):
            tables = campaign(
                10, seed, per_soil=per_soil, regions=1, sources=1, factor=1.9, kinds=1, scatter=0.05
            )
            path = database_of(tables, start)
            ratios.append(
                predicted(path, soil, model=LAW, region="Region 0").gamma_ref_pct[0]
                / (1.9 * PLANTED["a1"] * 5 ** PLANTED["c"])
            )
        usual = predicted(start, soil, model=LAW).gamma_ref_pct[0] / (1.9 * PLANTED["a1"] * 5 ** PLANTED["c"])
        print(
            f"a region {1 / usual:.1f} times the usual, ten curves on {10 // per_soil} soils: "
            f"its fit is {np.mean(ratios):.2f} of the truth"
        )


def left_out_soils(rows):
    misses = {}
    for _, own in rows.groupby("sample_id"):
        path = database_of(rows.drop(own.index))
        for model, version in [
            ("power-law-gmax", 1),
            ("bayat2020-gmax", 1),
            ("hardin-gmax", 1),
            ("kumar-gmax", 1),
            ("kumar-gmax", "published"),
        ]:
            conditions = own.filter([*CONDITIONS, "preparation"])
            found = soildb.open(path).predict(conditions, model=model, version=version).rows
            misses.setdefault(f"{model}, {version}", []).extend(
                np.log(found.gmax_mpa.to_numpy() / own.gmax_mpa.to_numpy())
            )
    for label, values in misses.items():
        print(f"{label}: RMS log error of Gmax on left-out soils {rms(values):.3f}")


def intervals():
    designs = {"8 soils": (24, 1), "20 soils": (60, 1), "24 soils of 8 sources": (72, 8)}
    for label, (curves, sources) in designs.items():
        held = {"all": [], "Region 0": []}
        for seed in range(CAMPAIGNS // len(designs)):
            tables = campaign(curves, seed, per_soil=3, regions=2, sources=sources, kinds=1)
            tables["curve_points"].pop("damping_pct")
            tables["specimens"] = tables["specimens"][["specimen_id", "sample_id"]]
            tables["samples"] = tables["samples"][["sample_id", "source", "origin", "region", "cu"]]
            database = soildb.open(database_of(tables))
            for scope, hits in held.items():
                found = database.coefficients(LAW, region=None if scope == "all" else scope)[0].parameters
                hits += [
                    abs(c.value - PLANTED[name]) <= 1.96 * c.stderr for name, c in found.items() if c.stderr
                ]
        print(
            f"{label}: 95 % intervals hold the planted value {100 * np.mean(held['all']):.1f} "
            f"% of the time; in a pooled region {100 * np.mean(held['Region 0']):.1f} %"
        )


if __name__ == "__main__":
    data = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        curves = flat(data / "sand-curves")
        without = {study: database_of(curves[curves.source != study]) for study in curves.source.unique()}
        left_out_studies(curves, without)
        local_curves(curves, without)
        doubled_region(curves)
        left_out_soils(flat(data / "sand-gmax"))
        intervals()
