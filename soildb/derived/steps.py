"""RC steps and CTX cycles: the stated rows joined with the reduced ones, and all that follows from them."""

import numpy as np
import pandas as pd

from soildb.derived.properties import fill, positive
from soildb.derived.records import FAILED_DOUBLE_AMPLITUDE_PCT, LIQUEFIED_RATIO, Reduction
from soildb.physics import resonant_column, triaxial
from soildb.tables.frames import first_that_holds, lookup

_PEAKS = ["axial_strain_max_pct", "axial_strain_min_pct", "deviator_max_kpa", "deviator_min_kpa"]
_ORIGIN = ["strain_origin_pct", "deviator_origin_kpa"]
CYCLE_EXTRAS = [*_ORIGIN, "first_reading", "last_reading"]


def _with_reduced(
    stated: pd.DataFrame, reductions: dict[str, Reduction], part: str, key: list[str], columns: list[str]
) -> pd.DataFrame:
    """Stated rows, their gaps filled from the reduced row with the same key; then the other reduced rows."""
    rows = [
        {"test_id": test_id, **row} for test_id, found in reductions.items() for row in found.get(part, ())
    ]
    numbers = dict.fromkeys([*key[1:], *columns], float)
    reduced = pd.DataFrame(rows, columns=[*key, *columns]).astype({"test_id": object} | numbers)
    if not rows:
        return stated.assign(**{name: np.nan for name in columns if name not in stated})
    joined = stated.merge(reduced, on=key, how="outer", suffixes=("", "_reduced"))
    for name in columns:
        if name in stated:
            fill(joined, name, joined.pop(f"{name}_reduced"))
    return joined


def derive_rc_steps(
    stated: pd.DataFrame, reductions: dict[str, Reduction], rigs: pd.DataFrame
) -> pd.DataFrame:
    columns = ["resonant_frequency_hz", "damping_half_power_pct", "damping_decay_pct"]
    s = _with_reduced(stated, reductions, "steps", ["test_id", "step"], columns)
    needs = ["height_mm", "diameter_mm", "mass_g", "bulk_density_mg_m3", "drive_inertia_kg_m2", "rc_boundary"]
    rig = lookup(s.test_id, rigs, "test_id", needs)
    height_m, frequency_hz, is_free = (
        rig.height_mm / 1000,
        s.resonant_frequency_hz,
        rig.rc_boundary == "free_free",
    )
    fixed_free = resonant_column.fixed_free_vs_m_s(
        frequency_hz, height_m, rig.diameter_mm / 1000, rig.mass_g / 1000, rig.drive_inertia_kg_m2
    )
    from_frequency = resonant_column.free_free_vs_m_s(frequency_hz, height_m).where(is_free, fixed_free)
    velocity = from_frequency.fillna(s.vs_m_s)
    s["shear_modulus_reduced_mpa"] = resonant_column.shear_modulus_mpa(rig.bulk_density_mg_m3, velocity)
    from_velocity = resonant_column.shear_modulus_mpa(rig.bulk_density_mg_m3, s.vs_m_s)
    moduli = [
        s.shear_modulus_mpa,
        from_velocity,
        s.shear_modulus_reduced_mpa.where(is_free),
        s.shear_modulus_reduced_mpa,
    ]
    dampings = [s.damping_pct, s.damping_decay_pct, s.damping_half_power_pct]
    for column, method, options, names in (
        ("shear_modulus_mpa", "modulus_method", moduli, ["stated", "from_vs", "free_free", "fixed_free"]),
        ("damping_pct", "damping_method", dampings, ["stated", "log_decrement", "half_power"]),
    ):
        known = [option.notna().to_numpy() for option in options]
        s[method] = first_that_holds(dict(zip(names, known, strict=True)))
        s[column] = np.select(known, options, np.nan)
    fill(s, "vs_m_s", from_frequency)
    return s


def derive_ctx_cycles(
    stated: pd.DataFrame, reductions: dict[str, Reduction], tests: pd.DataFrame
) -> pd.DataFrame:
    columns = [*_PEAKS, "damping_pct", "pore_pressure_ratio", *CYCLE_EXTRAS]
    # Beside readings, a laboratory's cycles with no step are those of its first.
    first_step = stated.step.mask(stated.step.isna() & stated.test_id.isin(list(reductions)), 1.0)
    c = _with_reduced(
        stated.assign(step=first_step), reductions, "cycles", ["test_id", "step", "cycle"], columns
    )
    test = lookup(c.test_id, tests, "test_id", ["poisson_ratio", "drainage"])
    poisson = test.poisson_ratio.mask(
        test.poisson_ratio.isna() & (test.drainage != "drained"), triaxial.UNDRAINED_POISSON_RATIO
    )
    origin = c[_ORIGIN].fillna(0.0).to_numpy().repeat(2, axis=1)
    moduli = triaxial.secant_moduli_mpa(*(c[_PEAKS].to_numpy() - origin).T)
    for name, values in moduli.items():
        c[name] = np.where(np.isfinite(values) & (values > 0), values, np.nan)
    for name in moduli:
        c["g" + name[1:]] = triaxial.shear_modulus_mpa(c[name], poisson)
    c["g1_deviation_pct"] = 100 * (c.g1_mpa - c.g3_mpa) / c.g3_mpa
    strain_range = positive(c.axial_strain_max_pct - c.axial_strain_min_pct)
    fill(c, "shear_strain_pct", triaxial.shear_strain_pct(strain_range, poisson))
    fill(c, "shear_modulus_mpa", c.g3_mpa)
    c["double_amplitude_pct"] = strain_range.fillna(2 * c.shear_strain_pct / (1 + poisson))
    return c.sort_values(["test_id", "step", "cycle", "shear_strain_pct"], kind="stable", ignore_index=True)


def triaxial_summaries(
    cycles: pd.DataFrame, reductions: dict[str, Reduction], tests: pd.DataFrame
) -> pd.DataFrame:
    """Per test: the cyclic stress ratio of its first cycles, and the cycles that it took to fail."""
    rows = []
    stress_kpa = tests.set_index("test_id").mean_stress_kpa
    for test_id, own in cycles.groupby("test_id"):
        # Cycles are counted through the steps, each as long as its last numbered cycle.
        lengths = own.groupby(own.step.fillna(0)).cycle.max()
        count = own.cycle + own.step.fillna(0).map(lengths.cumsum() - lengths)
        first_step = own[own.step.fillna(0) == lengths.index[0]]
        amplitude_kpa = (first_step.deviator_max_kpa - first_step.deviator_min_kpa).head(3).max() / 2
        row = {
            "test_id": test_id,
            "n_cycles": len(own),
            "cyclic_stress_ratio": amplitude_kpa / (2 * (stress_kpa[test_id] or np.nan)),
            "cycles_to_ru95": count[own.pore_pressure_ratio >= LIQUEFIED_RATIO].min(),
            "cycles_to_5pct_strain": count[own.double_amplitude_pct >= FAILED_DOUBLE_AMPLITUDE_PCT].min(),
        } | reductions.get(test_id, {}).get("summary", {})
        for name, measured in (("ru95", own.pore_pressure_ratio), ("5pct_strain", own.double_amplitude_pct)):
            reached = pd.notna(row[f"cycles_to_{name}"]) or (measured.max() >= _LIMITS[name])
            row[f"reached_{name}"] = bool(reached) if measured.notna().any() else None
        rows.append(row)
    numbers = ["n_cycles", "cyclic_stress_ratio", "cycles_to_ru95", "cycles_to_5pct_strain"]
    summaries = pd.DataFrame(
        rows, columns=["test_id", *numbers, "reached_ru95", "reached_5pct_strain"], dtype=object
    )
    return summaries.astype(dict.fromkeys(numbers, float))


_LIMITS = {"ru95": LIQUEFIED_RATIO, "5pct_strain": FAILED_DOUBLE_AMPLITUDE_PCT}
