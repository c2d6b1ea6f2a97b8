"""Writes AGS 4.1.1. Reduced steps and cycles go out; the raw records have no place in it."""

import csv
from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.findings import Finding
from soildb.query.tables import only
from soildb.readers.ags4_groups import (
    OWN_PREFIX,
    SAMPLE_KEY,
    SPECIMEN_KEY,
    STANDARD,
    TABLE_OF_GROUP,
    own_headings,
)
from soildb.results import Outcome
from soildb.tables.contracts import RAW_TABLES, contract
from soildb.tables.frames import Tables, is_blank, lookup, stack


class _Column(NamedTuple):
    heading: str
    unit: str
    type: str
    values: list[str]


class _OwnHeading(NamedTuple):
    """A heading that the standard lacks, which the file must declare in its DICT group."""

    group: str
    heading: str
    type: str
    description: str
    unit: str


_INDEX_TEST_GROUPS = ("LLPL", "LPDN", "RELD", "GRAG")
# The unit and type of the key headings that are not plain text.
_KEY_FORMS = {
    "LOCA_ID": ("", "ID"),
    "SAMP_TOP": ("m", "2DP"),
    "SAMP_ID": ("", "ID"),
    "SPEC_DPTH": ("m", "2DP"),
}
_TYPES = {
    "ID": "Unique identifier",
    "X": "Text",
    "XN": "Text or number",
    "U": "Number, with as many figures as it has",
    "2DP": "Number with two decimals",
    "DT": "Date",
    "PA": "Text listed in ABBR",
    "PT": "Text listed in TYPE",
    "PU": "Text listed in UNIT",
}


def _text(value: object) -> str:
    if is_blank(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value).encode("unicode_escape").decode()


def _plain(**columns: Iterable[str]) -> list[_Column]:
    return [_Column(heading, "", "X", list(values)) for heading, values in columns.items()]


def _type_of(heading: str, is_numeric: bool) -> str:
    if heading == "LLPL_PL":  # A plastic limit may be NP.
        return "XN"
    return "U" if is_numeric else "X"


class _Writer:
    def __init__(self, samples: pd.DataFrame) -> None:
        self.groups: dict[str, list[_Column]] = {}
        self.declared: list[_OwnHeading] = []
        depths = samples.depth_m.map("{:.2f}".format).where(samples.depth_m.notna())
        self.keys = pd.DataFrame(
            {"LOCA_ID": samples.site.fillna("UNSTATED"), "SAMP_TOP": depths, "SAMP_ID": samples.sample_id}
        )

    def add(
        self, group: str, rows: pd.DataFrame, specimen: pd.Series | None = None, **more_keys: pd.Series
    ) -> None:
        """`rows` have a `sample_id`; `specimen` is their SPEC_REF, in a group that has one."""
        if rows.empty:
            return
        keys = lookup(rows.sample_id, self.keys.assign(key=self.keys.SAMP_ID), "key", self.keys).assign(
            SPEC_REF=specimen, **more_keys
        )
        headings = [*(SAMPLE_KEY if group == "SAMP" else SPECIMEN_KEY), *more_keys]
        keys = keys.reindex(columns=headings)
        columns = [
            _Column(name, *_KEY_FORMS.get(name, ("", "X")), list(map(_text, keys[name]))) for name in headings
        ]
        own = {} if group in _INDEX_TEST_GROUPS else own_headings(group)
        for heading, name in (STANDARD[group] | own).items():
            if name not in rows or rows[name].isna().all():
                continue
            declared = contract(TABLE_OF_GROUP[group]).columns[name]
            unit = "Mg/m3" if name == "specific_gravity" else declared.unit.removeprefix("-")
            kind = _type_of(heading, declared.is_numeric)
            columns.append(_Column(heading, unit, kind, list(map(_text, rows[name]))))
            if heading in own:
                self.declared.append(_OwnHeading(group, heading, kind, OWN_PREFIX + name, unit))
        self.groups[group] = columns

    def _preamble(self) -> dict[str, list[_Column]]:
        groups, headings, kinds, descriptions, units = map(list, zip(*self.declared, strict=True))
        count = len(groups)
        preamble: dict[str, list[_Column]] = {
            "PROJ": [_Column("PROJ_ID", "", "ID", ["soildb"]), *_plain(PROJ_NAME=["Export from soildb"])],
            "TRAN": [
                *_plain(TRAN_ISNO=["1"]),
                _Column("TRAN_DATE", "yyyy-mm-dd", "DT", [date.today().isoformat()]),
                *_plain(
                    TRAN_PROD=["soildb"],
                    TRAN_STAT=["Export"],
                    TRAN_AGS=["4.1.1"],
                    TRAN_RECV=["Unstated"],
                    TRAN_DLIM=["|"],
                    TRAN_RCON=["+"],
                ),
            ],
            "ABBR": _plain(
                ABBR_HDNG=["DICT_TYPE", "DICT_STAT"],
                ABBR_CODE=["HEADING", "OTHER"],
                ABBR_DESC=["Flag to indicate definition is a HEADING", "Other field"],
            ),
            "DICT": [
                _Column("DICT_TYPE", "", "PA", ["HEADING"] * count),
                *_plain(DICT_GRP=groups, DICT_HDNG=headings),
                _Column("DICT_STAT", "", "PA", ["OTHER"] * count),
                _Column("DICT_DTYP", "", "PT", kinds),
                *_plain(DICT_DESC=descriptions),
                _Column("DICT_UNIT", "", "PU", units),
            ],
            "TYPE": _plain(TYPE_TYPE=_TYPES, TYPE_DESC=_TYPES.values()),
        }
        used = sorted(
            {column.unit for columns in (preamble | self.groups).values() for column in columns} - {""}
        )
        places = list(map(_text, self.keys.LOCA_ID.unique()))
        return preamble | {
            "UNIT": _plain(UNIT_UNIT=used, UNIT_DESC=used),
            "LOCA": [_Column("LOCA_ID", "", "ID", places)],
        }

    def write(self, path: Path) -> None:
        with path.open("w", encoding="ascii", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            for group, columns in (self._preamble() | self.groups).items():
                headings, units, kinds, values = zip(*columns, strict=True)
                writer.writerows(
                    [["GROUP", group], ["HEADING", *headings], ["UNIT", *units], ["TYPE", *kinds]]
                )
                writer.writerows(["DATA", *row] for row in zip(*values, strict=True))
                writer.writerow([])


def _add_index_tests(
    writer: _Writer, samples: pd.DataFrame, grading: pd.DataFrame, retention: pd.DataFrame
) -> None:
    writer.add("SAMP", samples)
    is_non_plastic = (samples.plasticity == "non_plastic") & samples.plastic_limit_pct.isna()
    samples = samples.assign(
        plastic_limit_pct=samples.plastic_limit_pct.astype(object).mask(is_non_plastic, "NP")
    )
    for group in ("LLPL", "LPDN", "RELD"):
        writer.add(group, samples.dropna(subset=list(STANDARD[group].values()), how="all"))
    writer.add("GRAG", grading[["sample_id"]].drop_duplicates())
    writer.add("GRAT", grading.drop_duplicates(["sample_id", "size_mm"]))
    writer.add("SUCT", retention, retention.groupby("sample_id").cumcount() + 1)


def write_ags4(
    path: Path, dataset: Dataset, ids: dict[str, Collection[str]], stated: Tables, outcome: Outcome
) -> None:
    """`stated` are the rows of `dataset` that `ids` select."""
    samples = stated["samples"]
    specimens = stated["specimens"]
    writer = _Writer(samples)
    _add_index_tests(writer, samples, stated["grading_points"], stated["retention_points"])
    tests = stated["tests"].merge(specimens[["specimen_id", "sample_id"]], on="specimen_id")
    tests["kind"] = lookup(tests.test_id, dataset.tests, "test_id", ["kind"]).kind
    resonant = (
        only(dataset.rc_steps, ids)
        .dropna(subset="shear_strain_pct")
        .dropna(subset=["shear_modulus_mpa", "damping_pct"], how="all")
    )
    parents = tests[["test_id", "specimen_id", "sample_id"]]
    points = stack([stated["curve_points"], resonant]).merge(parents, on="test_id")
    cycles = only(dataset.ctx_cycles, ids).merge(parents, on="test_id")
    cyclic = tests[(tests.kind == "ctx") | tests.test_id.isin(cycles.test_id)]
    others = tests[~tests.test_id.isin(cyclic.test_id) | tests.test_id.isin(points.test_id)]
    in_cell = specimens.specimen_id.isin(cyclic.specimen_id)
    in_column = specimens[~in_cell | specimens.specimen_id.isin(others.specimen_id)]
    writer.add("RESG", in_column, in_column.specimen_id)
    writer.add("RESC", others, others.specimen_id, RESC_TESN=others.test_id)
    writer.add(
        "RESD",
        points,
        points.specimen_id,
        RESD_TESN=points.test_id,
        RESD_MNUM=points.groupby("test_id").cumcount() + 1,
    )
    writer.add("CTRG", specimens[in_cell], specimens.specimen_id[in_cell])
    writer.add("CTRC", cyclic, cyclic.specimen_id, CTRC_TESN=cyclic.test_id)
    writer.add(
        "CTRP",
        cycles,
        cycles.specimen_id,
        CTRC_TESN=cycles.test_id,
        CTRP_CYC=cycles.groupby("test_id").cumcount() + 1,
    )
    writer.write(path)
    outcome.added = {group: len(columns[0].values) for group, columns in writer.groups.items()}
    if len(stated["rc_steps"]) or any(len(stated[table]) for table in RAW_TABLES):
        message = (
            "AGS4 takes the reduced steps and cycles only. Export to xlsx or CSV for the raw records too."
        )
        outcome.findings.append(Finding("warning", "incomplete-export", message))
