"""Reads and checks rows of conditions, and completes them from stored samples."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.errors import NotFoundError, SoilDBError, unknown
from soildb.findings import Finding, in_runs
from soildb.models.dong2018 import TESTED_STRESS
from soildb.physics.classification import standard_symbol
from soildb.query.caveats import Caveats, Gravity
from soildb.readers import headers
from soildb.readers.cells import as_text
from soildb.readers.files import ReadOptions, read_conditions
from soildb.readers.grid import ReadError
from soildb.readers.sheets import Sheet
from soildb.soils.descriptions import ROCK
from soildb.soils.kinds import ORGANIC_SYMBOLS
from soildb.store import context, derived_results, revisions, rows
from soildb.store.engine import Connection
from soildb.tables.contracts import contract
from soildb.tables.frames import ROW, SHEET, lookup
from soildb.validation import impossible, schema
from soildb.validation.reporter import Reporter

# A specimen's density says little of the ground's, which may be wetter.
_NOT_FROM_SPECIMENS = ("sample_id", "bulk_density_mg_m3")
# These come back under the file's own headers, as columns that are not read do.
_KEEP_THEIR_HEADERS = ("description", "borehole", "top_m", "bottom_m")
_STRESS_OF_NO_DIRECTION = ("effectivestress", "effstress", "initialeffectivestress", "stress", "σ", "sigma")
SKIP = "skip"
"""The classes of layers that have weight but get no curve."""
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]


@dataclass
class Conditions:
    """`given` has the file's own columns; `full` has every column of the contract."""

    given: pd.DataFrame
    full: pd.DataFrame
    caveats: Caveats
    answer_headers: dict[str, str] = field(default_factory=dict)
    has_own_strains: bool = True

    @property
    def has_curve(self) -> pd.Series:
        return ~self.full["class"].isin([ROCK, SKIP])

    def derive(self, column: str, values: pd.Series) -> None:
        """Fills a column's gaps, and shows it in the answer if that gave anything."""
        stated = self.full.get(column, pd.Series(np.nan, self.full.index, dtype=values.dtype))
        self.full[column] = stated.where(stated.notna(), values)
        if (stated.isna() & values.notna()).any():
            self.given[column] = self.full[column]

    def warn(self, gravity: Gravity, text: str, where: pd.Series) -> None:
        where = where & self.has_curve
        if where.any():
            self.caveats.add(gravity, text, self.full[ROW][where])


def _summed_up(findings: list[Finding], is_typed: bool) -> list[str]:
    sentences = []
    for first, *others in in_runs(findings):
        sentence = f"{first.column}: {first.message}" if is_typed else str(first)
        if others:
            sentence += f" (And {len(others)} more like it.)"
        sentences.append(sentence)
    return sentences


def _remark_on_stress_header(sheet: Sheet, caveats: Caveats) -> None:
    """In a laboratory an effective stress is the mean one, but in a log it is as a rule the vertical."""
    is_log = any(name in sheet.positions for name in ("thickness_m", "top_m", "bottom_m"))
    if is_log and "mean_stress_kpa" in sheet.positions:
        header = sheet.block.headers[sheet.positions["mean_stress_kpa"]]
        if headers.plain(headers.split_unit(header)[0]) in _STRESS_OF_NO_DIRECTION:
            message = f"'{header}' is taken as the mean stress. If it is the vertical one, head it σv' (kPa)."
            caveats.add(Gravity.UNFIT_FOR_DESIGN, message)


def read(source: Source, options: ReadOptions) -> Conditions:
    """From a path, a DataFrame, a dict or a list of dicts."""
    if isinstance(source, Mapping):
        is_columns = any(np.ndim(value) for value in source.values())
        source = pd.DataFrame(source if is_columns else [source], dtype=object)
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        source = pd.DataFrame(source, dtype=object)
    if not isinstance(source, pd.DataFrame) and not os.path.isfile(source):
        raise NotFoundError(f"There is no file {source}.")
    name = "conditions" if isinstance(source, pd.DataFrame) else os.path.basename(source)
    try:
        sheet = read_conditions(source, options)
    except ReadError as error:
        raise SoilDBError(f"{name}: {error}") from None
    if sheet.frame.empty:
        raise SoilDBError(f"{name}: there are no rows under the header.")
    columns = contract("conditions").columns
    full = sheet.frame.reindex(columns=[*columns, ROW]).assign(**{SHEET: 0})
    full = full.astype({name: object for name, column in columns.items() if not column.is_numeric})
    report = Reporter([(sheet.block.file, sheet.block.sheet)], sheet.findings)
    schema.check_possible("conditions", full, report)
    impossible.check_rows("conditions", full, report)
    schema.check_usual("conditions", full, report)
    for column in ("relative_density_pct", "plasticity_index_pct"):
        if full[column].max() <= 1:
            report.warn(
                "wrong-unit",
                full[full[column] > 0],
                column,
                f"{{{column}:g}} % is very little. Is it a fraction?",
            )
    is_typed = isinstance(source, pd.DataFrame) and len(full) == 1
    if errors := [finding for finding in report.findings if finding.severity == "error"]:
        raise SoilDBError("\n".join(_summed_up(errors, is_typed)))
    names = {at: name for name, at in sheet.positions.items()}
    given = {
        names.get(at, header): full[names[at]]
        if at in names
        else [as_text(cell) or None for cell in sheet.block.cells[:, at]]
        for at, header in enumerate(sheet.block.headers)
        if at in names or (header and header not in columns)
    }
    caveats = Caveats(full[ROW])
    for sentence in _summed_up(report.findings, is_typed):
        caveats.add(Gravity.DOUBTFUL_INPUT, sentence)
    _remark_on_stress_header(sheet, caveats)
    kept = {name: sheet.block.headers[at] for at, name in names.items() if name in _KEEP_THEIR_HEADERS}
    return Conditions(pd.DataFrame(given), full.assign(**{TESTED_STRESS: np.nan}), caveats, kept)


def complete_from_samples(connection: Connection | None, conditions: Conditions) -> None:
    """Fills each row's gaps from the sample that it names, and from its specimens where they all agree."""
    x = conditions.full
    ids = set(x.sample_id.dropna())
    if not ids:
        return
    specimens = rows.read(connection, "specimens", ("sample_id", ids)).specimen_id
    known = derived_results.reductions(connection), derived_results.soil_fits(connection)
    tables = context.around(connection, ids, set(specimens))
    reductions = {test_id: known[0][test_id] for test_id in tables["tests"].test_id if test_id in known[0]}
    dataset = Dataset(tables, revisions.settings(connection), reductions, known[1])
    if missing := sorted(ids - set(dataset.soils.sample_id)):
        others = [
            name for name in contract("conditions").columns if name != "sample_id" and x[name].notna().any()
        ]
        if len(others) < 2:
            raise unknown(
                "sample", missing[0], rows.ids_in(connection, "samples", "sample_id") if connection else []
            )
        conditions.caveats.add(
            Gravity.DOUBTFUL_INPUT,
            f"{unknown('stored sample', missing[0], [])} Only the values given were used.",
        )
    soils = dataset.soils.assign(**{"class": [_narrowest(classes) for classes in dataset.soils.classes]})
    symbols = soils.uscs.map(standard_symbol, na_action="ignore")
    soils["class"] = soils["class"].mask(symbols.isin(ORGANIC_SYMBOLS), symbols)
    agreed: dict[str, pd.Series] = {}
    for frame, names in (
        (
            dataset.specimens,
            [name for name in contract("specimens").columns if name in x and name not in _NOT_FROM_SPECIMENS],
        ),
        (dataset.curves, ["mean_stress_kpa"]),
    ):
        by_sample = frame.groupby("sample_id")[names]
        agreed |= by_sample.first().where(by_sample.nunique() == 1).to_dict("series")
    # A density that the row states replaces the specimens' in both its forms.
    states_density = x.void_ratio.notna() | x.relative_density_pct.notna()
    for name in contract("conditions").columns:
        if name in agreed:
            values = x.sample_id.map(agreed[name]).mask(
                states_density & (name in ("void_ratio", "relative_density_pct"))
            )
            if (taken := values[x[name].isna()].dropna()).size:
                conditions.caveats.add(
                    Gravity.ASSUMED,
                    f"{name} = {as_text(taken.iloc[0])}, as in the sample's tests",
                    x[ROW][taken.index],
                )
        elif name in soils and name != "sample_id":
            values = lookup(x.sample_id, soils, "sample_id", [name])[name]
        else:
            continue
        x[name] = x[name].where(x[name].notna(), values.astype(x[name].dtype))
        if name in ("mean_stress_kpa", "plasticity_index_pct") and x[name].notna().any():
            conditions.given[name] = x[name]  # The exports and the plots need them.
    fitted = [name for name, fit in dataset.water_content_fits.items() if fit["parameters"]]
    tested = dataset.curves[dataset.curves.sample_id.isin(fitted)].groupby("sample_id").mean_stress_kpa.max()
    x[TESTED_STRESS] = x.sample_id.map(tested).astype(float)
    if np.any(soils.origin == "synthetic"):
        conditions.caveats.add(Gravity.UNFIT_FOR_DESIGN, "A sample named here is SYNTHETIC.")


def _narrowest(classes: list[str]) -> str:
    """The USCS symbol, else the type; the two groups by fines come only after both."""
    by_kind = [name for name in classes if name not in ("clean", "with-fines")]
    return by_kind[-1] if len(by_kind) > 1 else classes[-1]
