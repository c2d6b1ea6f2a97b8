"""The tables as users see them: stated and derived values side by side, and which is which."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from soildb.derived import steps
from soildb.derived.dataset import Dataset
from soildb.tables.contracts import contract
from soildb.tables.frames import ROW_ID, first_that_holds, lookup


def _samples(dataset: Dataset) -> pd.DataFrame:
    return dataset.soils


def _tests(dataset: Dataset) -> pd.DataFrame:
    summaries = steps.triaxial_summaries(dataset.ctx_cycles, dataset.reductions, dataset.tests)
    tests = dataset.tests.merge(summaries, on="test_id", how="left")
    state = dataset.curve_conditions.reindex(tests.curve).set_axis(tests.index)
    return tests.drop(columns="curve").assign(
        gmax_mpa=tests.gmax_mpa.fillna(state.gmax_mpa),
        effective_stress_kpa=state.effective_stress_kpa,
        suction_stress_kpa=state.mean_stress_kpa - state.effective_stress_kpa,
    )


def _past_limit(dataset: Dataset) -> str:
    return f"r_u is past {dataset.settings.max_pore_pressure_ratio:g}"


def _why_left_out(dataset: Dataset, points: pd.DataFrame) -> np.ndarray:
    no_ratio = points.g_over_gmax.isna()
    return first_that_holds(
        {
            _past_limit(dataset): points.softened,
            "no modulus": no_ratio & points.shear_modulus_mpa.isna(),
            "the curve has no Gmax": no_ratio,
        }
    )


def _ctx_cycles(dataset: Dataset) -> pd.DataFrame:
    key = ["test_id", "step", "cycle", "shear_strain_pct"]
    is_triaxial = dataset.points.test_id.isin(dataset.ctx_cycles.test_id.unique())
    chosen = dataset.points[is_triaxial].drop_duplicates(key)
    chosen = chosen[key].assign(stands_for_step=True, left_out_because=_why_left_out(dataset, chosen))
    cycles = dataset.ctx_cycles.drop(columns=steps.CYCLE_EXTRAS).merge(chosen, on=key, how="left")
    stands = cycles.stands_for_step.notna()
    softened = cycles.pore_pressure_ratio > dataset.settings.max_pore_pressure_ratio
    reason = cycles.left_out_because.astype(object).where(stands, "another cycle stands for the step")
    reason = reason.mask(softened, _past_limit(dataset))
    return cycles.assign(stands_for_step=stands, left_out_because=reason)


def _curve_points(dataset: Dataset) -> pd.DataFrame:
    points = dataset.stated["curve_points"]
    curve = lookup(points.test_id, dataset.tests, "test_id", ["curve"]).curve
    gmax_mpa = dataset.curves.gmax_mpa.reindex(curve).to_numpy()
    return points.assign(g_over_gmax=points.g_over_gmax.fillna(points.shear_modulus_mpa / gmax_mpa))


def _curves(dataset: Dataset) -> pd.DataFrame:
    columns = [
        "specimen_id",
        "sample_id",
        "mean_stress_kpa",
        "kc",
        "ocr",
        "suction_kpa",
        "volumetric_water_content",
    ]
    results = ["n_tests", "gmax_mpa", "gmax_basis", "dmin_pct", "gamma_ref_pct", "curvature"]
    return dataset.curves[columns + results].assign(
        n_points=np.bincount(dataset.points.curve, minlength=len(dataset.curves)), _curve=dataset.curves.index
    )


def _joined_points(dataset: Dataset) -> pd.DataFrame:
    points = dataset.points.join(dataset.curves[["specimen_id", "mean_stress_kpa", "gmax_mpa"]], on="curve")
    columns = ["specimen_id", "mean_stress_kpa", "test_id", "apparatus", "step", "cycle", "shear_strain_pct"]
    values = ["shear_modulus_mpa", "gmax_mpa", "g_over_gmax", "damping_pct", "pore_pressure_ratio"]
    return points[[*columns, *values, "in_modulus_fits"]].assign(
        left_out_because=_why_left_out(dataset, points)
    )


_VIEWS: dict[str, Callable[[Dataset], pd.DataFrame]] = {
    "samples": _samples,
    "specimens": lambda dataset: dataset.specimens,
    "tests": _tests,
    "rc_steps": lambda dataset: dataset.rc_steps,
    "ctx_cycles": _ctx_cycles,
    "curve_points": _curve_points,
}
JOINED_VIEWS: dict[str, Callable[[Dataset], pd.DataFrame]] = {
    "curves": _curves,
    "joined_points": _joined_points,
}


def listing(dataset: Dataset, table: str) -> pd.DataFrame:
    """`derived` names the input columns of a row whose value was worked out, not stated."""
    if table in JOINED_VIEWS:
        return JOINED_VIEWS[table](dataset).reset_index(drop=True)
    stated = dataset.stated[table]
    rows = _VIEWS[table](dataset) if table in _VIEWS else stated
    columns = np.array(list(contract(table).columns), dtype=object)
    was_stated = stated[columns].notna().set_axis(stated[ROW_ID]).reindex(rows[ROW_ID], fill_value=False)
    is_derived = rows[columns].notna().to_numpy() & ~was_stated.to_numpy(dtype=bool)
    rows = rows.assign(
        derived=pd.Series([columns[mask].tolist() for mask in is_derived], rows.index, dtype=object)
    )
    whole = [name for name, column in contract(table).columns.items() if column.type == "integer"]
    whole += [name for name in rows if name.startswith(("n_", "cycles_to_"))]
    return rows.astype(dict.fromkeys(whole, "Int64")).reset_index(drop=True)
