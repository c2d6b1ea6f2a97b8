"""A specimen's curves, and a test's loops, pore pressure, sweeps and decays."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from soildb.derived import records
from soildb.derived.dataset import Dataset
from soildb.errors import NotFoundError, choose
from soildb.export.drawing import BLUE, GREY, ORANGE, PALETTE, label, log_axis, render
from soildb.models.forms import hyperbola
from soildb.physics import ReductionError, resonant_column
from soildb.query import tables
from soildb.store.engine import Connection

_MARKERS = {"rc": "o", "ctx": "s", "ts": "^", "be": "D", "static": "v"}
_MOST_PANELS = 16


def _curves(figure: Figure, dataset: Dataset, name: str, step: int | None) -> None:
    curves = dataset.curves[dataset.curves.specimen_id == name]
    points = dataset.points[dataset.points.curve.isin(curves.index)]
    if points.empty:
        raise NotFoundError(f"Specimen {name} has no curve points to plot.")
    # A curve with no Gmax can still be seen, in its own units.
    is_normalised = points.g_over_gmax.notna().any() or points.shear_modulus_mpa.isna().all()
    modulus = "g_over_gmax" if is_normalised else "shear_modulus_mpa"
    shown = [column for column in (modulus, "damping_pct") if points[column].notna().any()]
    panels = dict(zip(shown, np.atleast_1d(figure.subplots(1, len(shown))), strict=True))
    for number, (curve, own) in enumerate(points.groupby("curve")):
        colour = PALETTE[number % len(PALETTE)]
        state = curves.loc[curve]
        stress = f"{state.mean_stress_kpa:g} kPa" if pd.notna(state.mean_stress_kpa) else state.test_id
        for (apparatus, softened), part in own.groupby(["apparatus", "softened"]):
            text = stress
            if apparatus != "unstated":
                text += f", {apparatus.upper()}"
            if softened:
                text += ", past the r_u limit"
            style = {
                "marker": _MARKERS.get(apparatus, "o"),
                "color": colour,
                "mfc": "white" if softened else colour,
            }
            for column, axes in panels.items():
                axes.plot(
                    part.shear_strain_pct, part[column], linestyle="", markersize=5, label=text, **style
                )
        if pd.notna(state.gamma_ref_pct):
            strain = np.geomspace(min(own.shear_strain_pct.min(), 1e-4), 3 * own.shear_strain_pct.max(), 120)
            text = f"fit: γref {state.gamma_ref_pct:.3g} %, a {state.curvature:.2f}"
            if pd.notna(state.gmax_mpa):
                text += f", Gmax {state.gmax_mpa:.3g} MPa"
            panels[modulus].plot(
                strain, hyperbola(strain, state.gamma_ref_pct, state.curvature), color=colour, label=text
            )
    for column, axes in panels.items():
        log_axis(axes)
        axes.set(
            xlabel=label("shear_strain_pct"),
            ylabel="G (MPa); no Gmax" if column == "shear_modulus_mpa" else label(column),
        )
        highest = max(points[column].max(), 1 if column == "g_over_gmax" else 0)
        axes.set_ylim(0, 1.08 * highest if highest else 1)
    panels[shown[0]].legend()


def _of_test(rows: pd.DataFrame, name: str, step: int | None) -> pd.DataFrame:
    own = rows[rows.test_id == name]
    return own if step is None else own[own.step == step]


def _by_step(
    figure: Figure, rows: pd.DataFrame, name: str, step: int | None, what: str
) -> list[tuple[Axes, int, pd.DataFrame]]:
    rows = _of_test(rows, name, step)
    if rows.empty:
        where = "" if step is None else f" in step {step}"
        raise NotFoundError(f"Test {name} has no {what}{where}.")
    steps = list(rows.groupby("step"))
    if len(steps) > _MOST_PANELS:
        figure.supxlabel(f"The first {_MOST_PANELS} of {len(steps)} steps; --step shows another.", fontsize=8)
    steps = steps[:_MOST_PANELS]
    columns = min(len(steps), 3 if len(steps) <= 9 else 4)
    panel_rows = ceil(len(steps) / columns)
    figure.set_size_inches(max(6.5, 3.2 * columns), max(4.4, 2.9 * panel_rows))
    return [
        (figure.add_subplot(panel_rows, columns, at), int(number), own)
        for at, (number, own) in enumerate(steps, 1)
    ]


def _loops(figure: Figure, dataset: Dataset, name: str, step: int | None) -> None:
    panels = _by_step(
        figure, dataset.ctx_cycles.dropna(subset="first_reading"), name, step, "reduced readings"
    )
    readings = records.in_time_order(dataset.stated["ctx_readings"].query("test_id == @name"))
    strain, stress, _ = records.triaxial_signals(
        readings, next(dataset.rigs.query("test_id == @name").itertuples())
    )
    for axes, number, cycles in panels:
        if len(cycles) > 120:
            cycles = cycles.iloc[:: len(cycles) // 60]
        for shade, cycle in zip(np.linspace(0.35, 0.9, len(cycles)), cycles.itertuples(), strict=True):
            part = slice(int(cycle.first_reading), int(cycle.last_reading) + 1)
            axes.plot(strain[part], stress[part], color=colormaps["Greys"](shade), linewidth=0.7)
        chosen = cycles.iloc[(cycles.cycle - dataset.settings.representative_cycle).abs().argmin()]
        part = slice(int(chosen.first_reading), int(chosen.last_reading) + 1)
        axes.plot(strain[part], stress[part], color=BLUE, linewidth=1.5, label=f"cycle {chosen.cycle:.0f}")
        tips = (
            [chosen.axial_strain_min_pct, chosen.axial_strain_max_pct],
            [chosen.deviator_min_kpa, chosen.deviator_max_kpa],
        )
        axes.plot(*tips, "--o", color=ORANGE, markersize=3, label=f"E3 {chosen.e3_mpa:.3g} MPa")
        title = f"Step {number}"
        if pd.notna(chosen.damping_pct):
            title += f": D {chosen.damping_pct:.1f} %"
        axes.set(title=title, xlabel="Axial strain (%)", ylabel="Deviator stress (kPa)")
        axes.locator_params(nbins=5)
        axes.legend(loc="upper left")


def _pore_pressure(figure: Figure, dataset: Dataset, name: str, step: int | None) -> None:
    cycles = _of_test(dataset.ctx_cycles, name, step)
    if cycles.pore_pressure_ratio.isna().all():
        raise NotFoundError(f"Test {name} has no pore pressure ratios to plot.")
    figure.set_size_inches(6.5, 4)
    axes = figure.subplots()
    is_one_step = cycles.step.nunique() <= 1 and cycles.cycle.notna().all()
    count = cycles.cycle if is_one_step else np.arange(1, len(cycles) + 1)
    axes.plot(count, cycles.pore_pressure_ratio, "-o", color=BLUE, markersize=4)
    axes.axhline(
        records.LIQUEFIED_RATIO, color=ORANGE, linestyle="--", label=f"r_u = {records.LIQUEFIED_RATIO}"
    )
    axes.axhline(
        dataset.settings.max_pore_pressure_ratio, color=GREY, linestyle=":", label="limit for the fits"
    )
    reduction = dataset.reductions.get(name)
    reached = reduction.get("summary", {}).get("cycles_to_ru95") if reduction else None
    if reached:
        axes.set_title(f"r_u reached {records.LIQUEFIED_RATIO} in cycle {reached}; complete cycles are shown")
    axes.set(xlabel="Cycles", ylabel="Peak pore pressure ratio r_u", xlim=(0, None))
    axes.set_ylim(
        min(0, 1.1 * cycles.pore_pressure_ratio.min()), max(1.05, 1.05 * cycles.pore_pressure_ratio.max())
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _reduced(dataset: Dataset, name: str, step: int) -> pd.Series:
    return _of_test(dataset.rc_steps, name, step).iloc[0]


def _sweep(figure: Figure, dataset: Dataset, name: str, step: int | None) -> None:
    for axes, number, rows in _by_step(figure, dataset.stated["rc_sweeps"], name, step, "frequency sweep"):
        sweep = records.sweep_of(rows)
        damping_pct = _reduced(dataset, name, number).damping_half_power_pct
        axes.plot(*sweep, "-o", color=BLUE, markersize=2.5, linewidth=1)
        try:
            frequency_hz, peak = resonant_column.sweep_peak(*sweep)
            axes.axvline(frequency_hz, color=ORANGE, linestyle="--")
            axes.axhline(peak / np.sqrt(2), color=GREY, linestyle=":")
            title = f"{frequency_hz:.1f} Hz"
            if pd.notna(damping_pct):
                title += f", D {damping_pct:.2f} %"
        except ReductionError:
            title = "no peak"
        axes.set(title=f"Step {number}: {title}", xlabel="Frequency (Hz)", ylabel="Amplitude", ylim=(0, None))


def _decay_axis(rows: pd.DataFrame) -> tuple[np.ndarray, str]:
    if rows.peak.notna().all():
        return rows.peak.to_numpy(), "Peak"
    if rows.time_s.notna().all():
        return rows.time_s.to_numpy(), "Time (s)"
    return np.arange(len(rows)), "Reading"


def _decay(figure: Figure, dataset: Dataset, name: str, step: int | None) -> None:
    for axes, number, rows in _by_step(
        figure, dataset.stated["rc_decays"], name, step, "free-vibration decay"
    ):
        rows = records.in_time_order(rows)
        damping_pct = _reduced(dataset, name, number).damping_decay_pct
        x, x_label = _decay_axis(rows)
        axes.plot(x, rows.amplitude, "o" if len(rows) < 30 else "-", color=BLUE, linewidth=0.8)
        title = f"D {damping_pct:.2f} %" if pd.notna(damping_pct) else "no decay"
        axes.set(title=f"Step {number}: {title}", xlabel=x_label, ylabel="Amplitude")


KINDS = {
    "curves": _curves,
    "loops": _loops,
    "pore-pressure": _pore_pressure,
    "sweep": _sweep,
    "decay": _decay,
}


def draw(connection: Connection, kind: str, name: str, suffix: str, step: int | None) -> bytes:
    kind = choose("kind of plot", kind, KINDS)
    wanted = tables.Filter(specimen=name) if kind == "curves" else tables.Filter(test=name)
    dataset, ids = tables.load(connection, wanted, raw=kind != "curves")
    title = f"Specimen {name}" if kind == "curves" else f"Test {name}"
    if (tables.only(dataset.samples, ids).origin == "synthetic").any():
        title += " (SYNTHETIC)"

    def titled(figure: Figure) -> None:
        KINDS[kind](figure, dataset, name, step)
        figure.suptitle(title)

    return render(titled, suffix)
