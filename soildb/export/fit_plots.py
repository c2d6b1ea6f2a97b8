"""A version against its data, its own history, and a predicted curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from soildb.calibration import evidence
from soildb.export.drawing import BLUE, GREY, ORANGE, label, log_axis
from soildb.fitting.observations import Observations
from soildb.models.declaration import STRAIN, Model
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import ParameterSet

_MOST_POINTS = 6000
_LOGARITHMIC = (STRAIN, "mean_stress_kpa", "cu", "d50_mm", "frequency_hz")


def _panels(figure: Figure, count: int) -> list[Any]:
    columns = min(count, 3)
    lines = -(-count // columns)
    figure.set_size_inches(9.5, 2.8 * lines)
    return [figure.add_subplot(lines, columns, at + 1) for at in range(count)]


def _set_x(axes: Any, name: str) -> None:
    axes.set_xlabel(label(name))
    if name in _LOGARITHMIC:
        log_axis(axes)


@dataclass
class FitPlots:
    model: Model
    found: ParameterSet
    published: ParameterSet | None
    data: Observations

    @cached_property
    def _predicted(self) -> np.ndarray:
        return evidence.predicted(self.model, self.data, self.found.values)

    def _dots(self, axes: Any, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
        every, is_few = -(-len(x) // _MOST_POINTS), len(x) < 200
        size, alpha = (18, 0.7) if is_few else (7, 0.3)
        axes.scatter(x[::every], y[::every], size, GREY, alpha=alpha, linewidths=0, rasterized=True, **style)

    def fit(self, figure: Figure) -> None:
        """The fit and the points, moved to median conditions; and measured against predicted."""
        model, data, values = self.model, self.data, self.found.values
        quantity, response = model.quantity, RESPONSES[model.quantity]
        along = STRAIN if STRAIN in data.inputs else model.inputs[0]
        median = {name: np.median(column) for name, column in data.inputs.items()}
        x, y, equation = data.inputs[along], data.values, model.outputs[quantity]
        if quantity == "g_over_gmax" and (reference := model.outputs.get("gamma_ref_pct")):
            x = x * reference(median, values) / reference(data.inputs, values)
        elif response.link == "log":
            y = y * equation(median | {along: x}, values) / self._predicted
        spaced = np.geomspace if along in _LOGARITHMIC else np.linspace
        line = median | {along: spaced(0.9 * x.min(), 1.1 * x.max(), 120)}
        middle, half_width = equation(line, values), (self.found.band or response.nominal_band)["half_width"]
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        edges = (response.shifted(middle, sign * half_width) for sign in (-1, 1))
        left.fill_between(
            line[along], *edges, color=BLUE, alpha=0.15, linewidth=0, label="90 % band for a new soil"
        )
        self._dots(left, x, y, label="tests")
        left.plot(line[along], middle, color=BLUE, linewidth=2, label=f"version {self.found.version}")
        if self.published:
            left.plot(
                line[along], equation(line, self.published.values), "--", color=ORANGE, label="published"
            )
        _set_x(left, along)
        others = [
            f"{label(name).partition(' (')[0]} {value:.3g}"
            for name, value in median.items()
            if name != along and np.ptp(data.inputs[name])
        ]
        left.set(
            ylabel=label(quantity),
            title=f"Points moved to the median: {', '.join(others[:3])}" if others else "",
        )
        left.legend()
        self._dots(right, self._predicted, data.values)
        right.axline((np.median(data.values),) * 2, slope=1, color=BLUE, linewidth=1)
        right.set(xlabel=f"Predicted {label(quantity)}", ylabel=f"Measured {label(quantity)}")

    def residuals(self, figure: Figure) -> None:
        quantity = self.model.quantity
        residual = evidence.residuals(quantity, self.data.values, self._predicted)
        varying = [name for name, values in self.data.inputs.items() if np.ptp(values)] or list(
            self.data.inputs
        )[:1]
        names = sorted(varying, key=lambda name: name != STRAIN)
        for axes, name in zip(_panels(figure, len(names)), names, strict=True):
            self._dots(axes, self.data.inputs[name], residual)
            axes.axhline(0, color=BLUE, linewidth=1)
            _set_x(axes, name)
        figure.supylabel(f"Measured − predicted {label(evidence.error_scale(quantity))}", fontsize=9.5)


def history(figure: Figure, sets: list[ParameterSet], published: ParameterSet | None) -> None:
    names = [
        name for name in sets[-1].parameters if any(each.parameters[name].stderr is not None for each in sets)
    ]
    for axes, name in zip(_panels(figure, len(names)), names, strict=True):
        values = [
            (each.version, each.values[name], 1.96 * (each.parameters[name].stderr or 0)) for each in sets
        ]
        axes.errorbar(
            *zip(*values, strict=True), fmt="o-", color=BLUE, capsize=3, markersize=4, label="95 % interval"
        )
        if published:
            axes.axhline(published.values[name], color=ORANGE, linestyle="--", label="published")
        axes.set(title=name, xlabel="Version", xlim=(0.5, len(sets) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def predicted_curves(figure: Figure, rows: pd.DataFrame) -> None:
    shown = [name for name in ("g_over_gmax", "damping_pct") if name in rows]
    for axes, name in zip(np.atleast_1d(figure.subplots(1, len(shown))), shown, strict=True):
        edges = rows[f"{name}_low"], rows[f"{name}_high"]
        axes.fill_between(
            rows[STRAIN], *edges, color=BLUE, alpha=0.15, linewidth=0, label="90 % band for a new soil"
        )
        axes.plot(rows[STRAIN], rows[name], color=BLUE, linewidth=2, label="mean")
        _set_x(axes, STRAIN)
        axes.set(ylabel=label(name), ylim=(0, None), xlim=(1e-4, 10))
    figure.axes[0].legend()
    if rows.filter(like="_from").iloc[0].astype(str).str.contains("SYNTHETIC").any():
        figure.suptitle("From a fit to SYNTHETIC data")
