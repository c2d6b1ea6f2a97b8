"""Joins the points of one specimen at one stress state into a curve, normalised by one Gmax."""

from itertools import permutations

import numpy as np
import pandas as pd

from soildb.tables.frames import ROW, ROW_ID, SHEET, Snap, lookup, stack
from soildb.tables.settings import Settings

# Stages whose stresses differ by less are the same stress state.
_SAME_STRESS = 0.03
# Groups and sorts before every real suction or water content, as NaN would not.
_NOT_STATED = -1.0
_MOISTURE = ["suction_kpa", "volumetric_water_content"]
_STATE = ["kc", "ocr", *_MOISTURE]
_MEASURED = ["shear_modulus_mpa", "g_over_gmax", "damping_pct"]
_POINT = ["test_id", "shear_strain_pct", *_MEASURED]
_EXTRAS = ["step", "cycle", "pore_pressure_ratio", "resonant_frequency_hz", SHEET, ROW, ROW_ID]


def number_curves(tests: pd.DataFrame, snap: Snap) -> pd.Series:
    """The curve of each test, numbered from 0 in an order that the rows' order does not affect."""
    ordered = tests.sort_values(["specimen_id", "mean_stress_kpa"])
    stress = ordered.mean_stress_kpa
    is_same_stress = snap(stress) <= snap(stress.shift() * (1 + _SAME_STRESS))
    is_same_specimen = ordered.specimen_id == ordered.specimen_id.shift()
    stage = (~(is_same_specimen & is_same_stress)).cumsum()
    state = pd.DataFrame(snap(ordered[_STATE]), ordered.index, _STATE).round(3)
    # Suction and water content say the same thing, so a test that gives one joins those that give both.
    for stated, unsaid in permutations(_MOISTURE):
        state[unsaid] = state[unsaid].fillna(state[unsaid].groupby([stage, state[stated]]).transform("min"))
    state = state.fillna({"kc": 1.0, "ocr": 1.0}).fillna(_NOT_STATED)
    return state.assign(stage=stage).groupby(["stage", *_STATE]).ngroup().reindex(tests.index)


def _representative_cycles(cycles: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """From each step, the stated cycle or else the nearest. Cycles come sorted."""
    cycles = cycles[cycles.shear_strain_pct.notna()]
    # With no step given, a count that starts again, or no count at all, marks a new one.
    unstepped = cycles.step.isna() & (
        cycles.cycle.isna() | cycles.duplicated(["test_id", "cycle"], keep=False)
    )
    repeat = cycles.groupby(["test_id", "cycle"], dropna=False).cumcount() + 1
    # Made-up step numbers are negative, so that they meet no stated one.
    step = cycles.step.fillna(-1.0 - repeat.where(unstepped, 0))
    distance = (cycles.cycle - settings.representative_cycle).abs().fillna(0)
    chosen = cycles.assign(step=step, distance=distance).sort_values("distance", kind="stable")
    return cycles.loc[chosen.drop_duplicates(["test_id", "step"]).index]


def _in_order(points: pd.DataFrame) -> np.ndarray:
    """By curve and strain. Sorting by value is slow, and is needed only where a strain repeats."""
    order = np.argsort(points.curve.to_numpy(), kind="stable")
    curve = points.curve.to_numpy()[order]
    strain = points.shear_strain_pct.to_numpy()[order]
    fails_to_rise = (np.diff(curve) == 0) & (np.diff(strain) <= 0)
    is_unsorted = np.isin(curve, curve[1:][fails_to_rise])
    rows = order[is_unsorted]
    keys = [points[name].to_numpy()[rows] for name in ("curve", "shear_strain_pct", *_MEASURED)]
    keys.reverse()  # `lexsort` takes the most significant key last.
    order[is_unsorted] = rows[np.lexsort(keys)]
    return order


def gather_points(
    tests: pd.DataFrame,
    rc_steps: pd.DataFrame,
    cycles: pd.DataFrame,
    reduced: pd.DataFrame,
    settings: Settings,
    snap: Snap,
) -> pd.DataFrame:
    """Every curve's points in order of strain. `tests` carries the `curve` numbers."""
    parts = [reduced, rc_steps, _representative_cycles(cycles, settings)]
    points = stack(part.reindex(columns=_POINT + _EXTRAS) for part in parts)
    points = points[points.shear_strain_pct.notna() & points[_MEASURED].notna().any(axis=1)]
    test = lookup(points.test_id, tests, "test_id", ["curve", "kind"])
    points = points.assign(curve=test.curve.astype(int), apparatus=test.kind)
    points = points.take(_in_order(points)).reset_index(drop=True)
    return points.assign(softened=snap(points.pore_pressure_ratio) > settings.max_pore_pressure_ratio)


def _small_strain_mean(points: pd.DataFrame, column: str, settings: Settings, snap: Snap) -> pd.Series:
    """Per curve, the mean over the smallest strains. Triaxial and simple shear rigs cannot measure those."""
    small = points[
        (points.shear_strain_pct <= settings.small_strain_limit_pct * (1 + 1e-9)) & points[column].notna()
    ]
    small = small[~small.apparatus.isin(["ctx", "ss"])]
    smallest = small.groupby("curve").shear_strain_pct.transform("min")
    return small[snap(small.shear_strain_pct) <= snap(2.5 * smallest)].groupby("curve")[column].mean()


def describe_curves(
    tests: pd.DataFrame, points: pd.DataFrame, settings: Settings, snap: Snap
) -> pd.DataFrame:
    """A row per curve, indexed by its number, with its state, Gmax and Dmin."""
    # The small-strain apparatus speaks for the curve; a bender element only if nothing else does.
    rank = tests.kind.map({"rc": 0, "ts": 1, "unstated": 2, "be": 3}).fillna(4)
    tests = tests.assign(rank=rank).sort_values(["rank", "test_id"])
    by_curve = tests.groupby("curve")
    stated = ["specimen_id", "test_id", "mean_stress_kpa", *_STATE, "void_ratio", "gmax_test_id", "dmin_pct"]
    curves = by_curve[stated].first().assign(n_tests=by_curve.size())
    is_own = tests.test_id.isin(points.test_id.unique())
    ratios = points[points.shear_modulus_mpa.notna() & points.g_over_gmax.notna()]
    implied_gmax_mpa = ratios.shear_modulus_mpa / ratios.g_over_gmax
    gmax_by_method = {
        "stated": tests[is_own].groupby("curve").gmax_mpa.first(),
        "G over stated G/Gmax": implied_gmax_mpa.groupby(ratios.curve).median(),
        "stated by another test": by_curve.gmax_mpa.first(),
        "small-strain points": _small_strain_mean(points, "shear_modulus_mpa", settings, snap),
    }
    curves["gmax_mpa"] = np.nan
    curves["gmax_basis"] = None
    for method, gmax_mpa in gmax_by_method.items():
        candidate = gmax_mpa.reindex(curves.index)
        curves.loc[curves.gmax_mpa.isna() & candidate.notna(), "gmax_basis"] = method
        curves["gmax_mpa"] = curves.gmax_mpa.fillna(candidate)
    # A borrowed Gmax normalises a curve, but is no second measurement for the Gmax regressions.
    curves["own_gmax_mpa"] = curves.gmax_mpa
    named = lookup(curves.gmax_test_id, tests, "test_id", ["curve", "gmax_mpa"])
    borrowed = named.gmax_mpa.fillna(named.curve.map(curves.own_gmax_mpa))
    borrows = borrowed.notna() & (curves.gmax_basis != "stated")
    curves.loc[borrows, "gmax_basis"] = "named test"
    curves["gmax_mpa"] = curves.gmax_mpa.mask(borrows, borrowed)
    curves["dmin_pct"] = curves.dmin_pct.fillna(_small_strain_mean(points, "damping_pct", settings, snap))
    return curves


def normalised(points: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    gmax_mpa = curves.gmax_mpa.to_numpy()[points.curve.to_numpy()]
    ratio = points.g_over_gmax.fillna(points.shear_modulus_mpa / gmax_mpa)
    return points.assign(g_over_gmax=ratio, in_modulus_fits=ratio.notna() & ~points.softened)
