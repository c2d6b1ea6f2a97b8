"""Keeps the stored fits of single curves and soils in step with the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from soildb.calibration.fit_data import FitData
from soildb.fitting.curve_forms import FormFit, fit_all_forms
from soildb.fitting.observations import Observations
from soildb.parameter_sets import FITTING_METHOD
from soildb.results import Progress
from soildb.store import derived_results
from soildb.store.engine import Connection
from soildb.tables.frames import first_that_holds
from soildb.tables.hashing import row_hashes

_CURVES_PER_BATCH = 5000
_UNDETERMINED = "the curve does not determine a reference strain"


def _statistics(curves: Observations, fit: FormFit) -> dict[str, list[Any]]:
    n = curves.counts
    total = curves.per_curve((curves.values - curves.per_point(curves.per_curve(curves.values) / n)) ** 2)
    names, values = list(fit.parameters), np.array(list(fit.parameters.values())).T.tolist()
    return {
        "parameters": [dict(zip(names, row, strict=True)) for row in values],
        "n_points": n.tolist(),
        "rmse": np.sqrt(fit.squares / n).tolist(),
        "r2": (1 - fit.squares / np.where(total > 1e-20, total, np.nan)).tolist(),
        "aic": (n * np.log(np.maximum(fit.squares / n, 1e-24)) + 2 * len(names)).tolist(),
    }


@dataclass(frozen=True)
class Batch:
    """Fits stay in arrays until they are written: as rows they would take ten times the memory."""

    curves: pd.DataFrame
    points: Observations
    fits: dict[str, FormFit]


def fit_new_curves(
    fit_data: FitData, connection: Connection, progress: Progress
) -> tuple[set[str], list[Batch]]:
    """The digests of stored fits that are out of date, and the fits that are missing."""
    numbers, points = fit_data.dataset.fittable
    curves = fit_data.dataset.curves.iloc[numbers].assign(
        points=fit_data.curve_hashes[numbers], method=FITTING_METHOD
    )
    # Two curves of one specimen and stress differ in their leading test.
    identity = ["specimen_id", "test_id", "mean_stress_kpa", "gmax_mpa", "points", "method"]
    curves["digest"] = [f"{value:016x}" for value in row_hashes(curves, identity).tolist()]
    stored = derived_results.fitted_curve_digests(connection)
    missing = np.flatnonzero(~curves.digest.isin(stored))
    batches = []
    for start in range(0, len(missing), _CURVES_PER_BATCH):
        progress("Fitting curves", start, len(missing))
        chosen = np.isin(np.arange(len(curves)), missing[start : start + _CURVES_PER_BATCH])
        own = points.single_curves(chosen)
        batches.append(Batch(curves[chosen], own, fit_all_forms(own)))
    return stored - set(curves.digest), batches


def store_curve_fits(connection: Connection, stale: set[str], batches: list[Batch]) -> None:
    derived_results.replace(connection, "curve_fits", "digest", stale, {})
    for batch in batches:
        curves = batch.curves
        shared = {
            name: curves[name].tolist() for name in ("digest", "specimen_id", "mean_stress_kpa", "gmax_mpa")
        }
        for form, fit in batch.fits.items():
            is_exact = batch.points.counts <= len(fit.parameters)
            notes = first_that_holds(
                {"no more points than parameters": is_exact, _UNDETERMINED: curves.gamma_ref_pct.isna()}
            )
            columns = (
                shared
                | {"form": [form] * len(curves), "note": notes.tolist()}
                | _statistics(batch.points, fit)
            )
            derived_results.replace(connection, "curve_fits", "digest", (), columns)


def store_soil_fits(fit_data: FitData, connection: Connection) -> list[tuple[str, str, str]]:
    """Returns (model, sample, note) for each new fit that has something to say."""
    remarks = []
    for table, model in zip(
        derived_results.SOIL_FIT_TABLES, ("lu2016", "dong2018-water-content"), strict=True
    ):
        known, fits = fit_data.dataset.known_soil_fits[table], getattr(fit_data.dataset, table)
        new = {sample_id: fit for sample_id, fit in fits.items() if known.get(sample_id) != fit}
        columns = {
            name: [fit[name] for fit in new.values()] for name in ("digest", "parameters", "rmse", "note")
        }
        stale = {*new, *(known.keys() - fits.keys())}
        derived_results.replace(connection, table, "sample_id", stale, {"sample_id": list(new)} | columns)
        remarks += [(model, sample_id, fit["note"]) for sample_id, fit in new.items() if fit["note"]]
    return remarks
