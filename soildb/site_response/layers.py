"""Curves as site response programs take them. docs/site-response.md says how far each is confirmed."""

from __future__ import annotations

import csv
import io
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from soildb.errors import SoilDBError, choose

if TYPE_CHECKING:
    import pandas as pd

# A softer soil dissipates more, so the lower modulus goes with the higher damping.
_SIDES = {"mean": (None, None), "lower": ("low", "high"), "upper": ("high", "low")}
BOUNDS = tuple(_SIDES)
_SHAKE_POINTS, _SHAKE_MATERIALS = 20, 13
_PLAXIS_RATIO, _PLAXIS_STRESS_KPA, _PLAXIS_EXPONENT = 0.722, 100.0, 0.5


@dataclass(frozen=True)
class Layer:
    """One soil's curves at one bound. `provenance` names the parameter sets that gave them."""

    name: str
    provenance: str
    strain_pct: np.ndarray
    g_over_gmax: np.ndarray
    damping_pct: np.ndarray
    gmax_mpa: float
    mean_stress_kpa: float

    @property
    def title(self) -> str:
        return " ".join(f"{self.name}: {self.provenance}".split())

    def at(self, strain_pct: np.ndarray) -> Layer:
        """Interpolated in log strain, as the programs themselves do."""
        ratio, damping = (
            np.interp(np.log(strain_pct), np.log(self.strain_pct), values)
            for values in (self.g_over_gmax, self.damping_pct)
        )
        return replace(self, strain_pct=strain_pct, g_over_gmax=ratio, damping_pct=damping)

    def to_pystrata(self, unit_weight_kn_m3: float) -> Any:
        try:
            from pystrata import site
        except ImportError:
            raise SoilDBError("pyStrata is not installed: pip install pystrata.") from None
        strains = self.strain_pct / 100
        modulus = site.NonlinearProperty(self.title, strains, self.g_over_gmax, "mod_reduc")
        damping = site.NonlinearProperty(self.title, strains, self.damping_pct / 100, "damping")
        return site.SoilType(self.name, unit_weight_kn_m3, modulus, damping)


def _side(rows: pd.DataFrame, quantity: str, side: str | None) -> np.ndarray:
    """A model's own bounding curve where it has one, else the edge of the band, else the value itself."""
    options = [f"{quantity}_{'lower' if side == 'low' else 'upper'}", f"{quantity}_{side}"] if side else []
    known = [name for name in (*options, quantity) if name in rows and rows[name].notna().all()]
    return rows[known[0]].to_numpy(dtype=float) if known else np.full(len(rows), np.nan)


def layers_of(rows: pd.DataFrame, bound: str) -> list[Layer]:
    if "layer" not in rows or rows.groupby("layer").size().min() < 2:
        raise SoilDBError("Only the result of curve can be written for a site response program.")
    bound = choose("bound", bound, _SIDES)
    stiffness, damping = _SIDES[bound]
    layers = []
    for name, own in rows.groupby("layer", sort=False):
        sources = (
            own.reindex(columns=["g_over_gmax_from", "damping_pct_from", "gmax_mpa_from"]).iloc[0].dropna()
        )
        layer = Layer(
            str(name),
            "; ".join([f"{bound} curves", *sources]),
            own.shear_strain_pct.to_numpy(),
            _side(own, "g_over_gmax", stiffness),
            _side(own, "damping_pct", damping),
            float(_side(own, "gmax_mpa", stiffness)[0]),
            float(_side(own, "mean_stress_kpa", None)[0]),
        )
        if np.isnan(layer.g_over_gmax + layer.damping_pct).any():
            raise SoilDBError(
                f"{name} lacks G/Gmax or damping. Give its mean_stress_kpa, and PI if it is a fine soil."
            )
        layers.append(layer)
    return layers


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _table(*columns: np.ndarray) -> str:
    return "".join("\t".join(f"{value:.6g}" for value in row) + "\n" for row in zip(*columns, strict=True))


def _pystrata(layers: list[Layer]) -> str:
    lines = [
        "from pystrata import site",
        "",
        "UNIT_WEIGHT_KN_M3 = 18.0  # Set each layer's own.",
        "",
        "soil_types = [",
    ]
    for layer in layers:
        lines += ["    site.SoilType(", f"        {layer.name!a},", "        UNIT_WEIGHT_KN_M3,"]
        for values, kind in ((layer.g_over_gmax, "mod_reduc"), (layer.damping_pct / 100, "damping")):
            strains, listed = (
                f"[{', '.join(f'{v:.6g}' for v in each)}]" for each in (layer.strain_pct / 100, values)
            )
            lines.append(f"        site.NonlinearProperty({layer.title!a}, {strains}, {listed}, {kind!r}),")
        lines.append("    ),")
    return "\n".join([*lines, "]", ""])


def _pyseismosoil(layers: list[Layer]) -> str:
    columns = [c for s in layers for c in (s.strain_pct, s.g_over_gmax, s.strain_pct, s.damping_pct)]
    return "".join(f"# {_ascii(layer.title)}\n" for layer in layers) + _table(*columns)


def _strata(layers: list[Layer]) -> str:
    return "\n".join(
        f"# {_ascii(layer.title)}\n# strain (%), {name}\n{_table(layer.strain_pct, values)}"
        for layer in layers
        for name, values in (("G/Gmax", layer.g_over_gmax), ("damping (%)", layer.damping_pct))
    )


def _deepsoil(layers: list[Layer]) -> str:
    return "\n".join(
        f"# {_ascii(s.title)}\n# strain (%), G/Gmax, "
        f"damping (%)\n{_table(s.strain_pct, s.g_over_gmax, s.damping_pct)}"
        for s in layers
    )


def _shake91(layers: list[Layer]) -> str:
    if len(layers) > _SHAKE_MATERIALS:
        raise SoilDBError(f"SHAKE91 takes at most {_SHAKE_MATERIALS} materials, and there are {len(layers)}.")
    lines = ["Option 1 - dynamic soil properties", f"{1:5}", f"{len(layers):5}"]
    for layer in layers:
        short = layer.at(np.geomspace(layer.strain_pct[0], layer.strain_pct[-1], _SHAKE_POINTS).round(6))
        bound, *sources = [*layer.provenance.split("; "), ""]
        for values, source in zip((short.g_over_gmax, short.damping_pct), sources, strict=False):
            # The label has 66 characters, so the model's name gives way before its version does.
            source = (
                source.replace("class ", "")
                .replace("version ", "v")
                .replace(" (SYNTHETIC data)", " SYNTHETIC")
            )
            name = f"{_ascii(' '.join(layer.name.split()))[:12]} {bound.split()[0]}"
            room = 65 - len(name)
            source = _ascii(source if len(source) <= room else f"{source[: room - 15]}~{source[-14:]}")
            lines.append(f"{_SHAKE_POINTS:5}{name} {source}")
            for numbers in (short.strain_pct, values):
                lines += [
                    "".join(f"{v:10.6f}" for v in numbers[at : at + 8]) for at in range(0, _SHAKE_POINTS, 8)
                ]
    return "\n".join([*lines, "".join(f"{n:5}" for n in (len(layers), *range(1, len(layers) + 1))), ""])


def _opensees(layers: list[Layer]) -> str:
    lines = []
    for number, layer in enumerate(layers, 1):
        short, pairs, stress = layer.at(layer.strain_pct[::2]), [], 0.0
        for strain, ratio in zip(short.strain_pct / 100, short.g_over_gmax, strict=True):
            # OpenSees exits unless the stress rises from each point to the next.
            if strain * ratio <= stress * 1.001:
                lines.append(f"# The curve below ends at its peak stress, before {100 * strain:g} % strain.")
                break
            pairs.append(f"{strain:.6g} {ratio:.6g}")
            stress = strain * ratio
        title = _ascii(layer.title).replace("\\", "/")
        lines += [f"# {title}", f"set backbone{number} {{-{len(pairs)} {' '.join(pairs)}}}"]
    return "\n".join([*lines, ""])


def _plaxis(layers: list[Layer]) -> str:
    from soildb.tables.frames import guarded

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["layer", "G0_ref_kpa", "gamma_0.7", "p_ref_kpa", "m", "source"])
    for layer in layers:
        if not layer.gmax_mpa * layer.mean_stress_kpa > 0:
            raise SoilDBError(f"{layer.name} has no Gmax. Give its void_ratio and mean_stress_kpa.")
        if not layer.g_over_gmax[-1] < _PLAXIS_RATIO < layer.g_over_gmax[0]:
            raise SoilDBError(f"{layer.name} does not pass G/Gmax = {_PLAXIS_RATIO} between 0.0001 and 10 %.")
        strain = np.exp(np.interp(-_PLAXIS_RATIO, -layer.g_over_gmax, np.log(layer.strain_pct / 100)))
        # Scaled with the exponent that is written beside it, so that PLAXIS gets the layer's own Gmax back.
        reference_kpa = (
            1000 * layer.gmax_mpa * (_PLAXIS_STRESS_KPA / layer.mean_stress_kpa) ** _PLAXIS_EXPONENT
        )
        row = [f"{reference_kpa:.0f}", f"{strain:.4g}", f"{_PLAXIS_STRESS_KPA:g}", f"{_PLAXIS_EXPONENT:g}"]
        writer.writerow([guarded(layer.name), *row, layer.provenance])
    return text.getvalue()


FORMATS: dict[str, tuple[Callable[[list[Layer]], str], str]] = {
    "pystrata": (_pystrata, ".py"),
    "pyseismosoil": (_pyseismosoil, ".txt"),
    "strata": (_strata, ".txt"),
    "shake91": (_shake91, ".txt"),
    "deepsoil": (_deepsoil, ".txt"),
    "opensees": (_opensees, ".tcl"),
    "plaxis": (_plaxis, ".csv"),
}
"""Each program's writer and usual file ending."""


def write_layers(layers: list[Layer], format: str) -> str:
    return FORMATS[choose("format", format, FORMATS)][0](layers)
