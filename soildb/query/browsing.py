"""Lists of samples, specimens and tests, a page at a time."""

import re
from dataclasses import dataclass

import pandas as pd

from soildb.derived import listing
from soildb.query import tables
from soildb.results import Cell
from soildb.soils.scopes import enclosing_regions
from soildb.store import browsing, summaries, uses
from soildb.store.browsing import Lineage
from soildb.store.engine import Connection
from soildb.tables.contracts import ID_OF
from soildb.tables.frames import text_or, to_records

_OF_THE_SAMPLE = ["sample_id", "source", "origin", "region", "soil_class"]


@dataclass(frozen=True)
class Wanted:
    """With `is_exact`, the class is a soil type, the region has none below it, and '' means none stated."""

    soil_class: str = ""
    region: str = ""
    is_exact: bool = False
    text: str = ""
    only_suspects: bool = False


@dataclass(frozen=True)
class Order:
    """With no column, rows come in the order of their ids."""

    column: str = ""
    is_descending: bool = False


def natural_key(text: str) -> list[str]:
    """Puts BH2 before BH10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", text.casefold())]


def regions(connection: Connection) -> list[str]:
    """Every region that holds a sample, and those that enclose them."""
    stated = sorted(summaries.labels(connection, "region"))
    by_key = {name.casefold(): name for region in stated for name in enclosing_regions(region) if name}
    return sorted(by_key.values(), key=str.casefold)


def _sample_ids(connection: Connection, wanted: Wanted) -> set[str] | None:
    if not wanted.is_exact:
        return tables.sample_ids(connection, tables.Filter(wanted.soil_class, wanted.region))
    spellings = [
        name for name in summaries.labels(connection, "region") if name.casefold() == wanted.region.casefold()
    ]
    return summaries.sample_ids(
        connection, summaries.Selection({"region": spellings, "soil_type": [wanted.soil_class]})
    )


def matching(connection: Connection, table: str, wanted: Wanted) -> list[Lineage]:
    """In the order of their ids."""
    matches = browsing.lineages(connection, table, wanted.text.strip())
    sample_ids = _sample_ids(connection, wanted)
    if sample_ids is not None:
        matches = [match for match in matches if match.sample_id in sample_ids]
    if wanted.only_suspects and table == "tests":
        suspects = uses.suspects(connection)
        matches = [match for match in matches if match.id in suspects]
    return sorted(matches, key=lambda match: natural_key(match.id))


def _described(connection: Connection, table: str, matches: list[Lineage]) -> pd.DataFrame:
    """The rows, each with its sample's region and class, and a summary of what hangs on it."""
    sample_ids = {match.sample_id for match in matches}
    specimen_ids = {match.specimen_id for match in matches if match.specimen_id}
    dataset = tables.dataset_around(connection, sample_ids, specimen_ids)
    samples = listing.listing(dataset, "samples")
    samples = samples.assign(soil_class=text_or(samples.uscs, samples.soil_type))
    if table == "samples":
        counts = browsing.tests_per_sample(connection, sample_ids)
        return samples.assign(n_tests=[counts[sample_id] for sample_id in samples.sample_id])
    specimens = listing.listing(dataset, "specimens").merge(samples[_OF_THE_SAMPLE], on="sample_id")
    if table == "specimens":
        stresses = dataset.tests.groupby("specimen_id").mean_stress_kpa
        summary = stresses.agg(n_tests="size", lowest_stress_kpa="min", highest_stress_kpa="max")
        return specimens.join(summary, on="specimen_id").fillna({"n_tests": 0}).astype({"n_tests": int})
    tests = tables.listed(connection, dataset, "tests").drop(columns="sample_id", errors="ignore")
    return tests.merge(specimens[["specimen_id", *_OF_THE_SAMPLE]], on="specimen_id")


def _in_order(records: list[dict[str, Cell]], order: Order) -> list[dict[str, Cell]]:
    """Empty cells come last, in either direction."""

    def key(record: dict[str, Cell]) -> list[str] | list[float]:
        value = record[order.column]
        return [value] if isinstance(value, int | float) else natural_key(str(value))

    filled = [record for record in records if record.get(order.column) is not None]
    empty = [record for record in records if record.get(order.column) is None]
    return sorted(filled, key=key, reverse=order.is_descending) + empty


def page(
    connection: Connection, table: str, wanted: Wanted, order: Order, window: range
) -> tuple[int, list[dict[str, Cell]]]:
    """The number of matches, and the rows in `window`.

    Only those rows are read, unless the order is by a value: that may be derived, so all are needed.
    """
    matches = matching(connection, table, wanted)
    total = len(matches)
    is_by_id = order.column in ("", ID_OF[table])
    if is_by_id:
        if order.is_descending:
            matches.reverse()
        matches = matches[window.start : window.stop]
    if not matches:
        return total, []
    by_id = {record[ID_OF[table]]: record for record in to_records(_described(connection, table, matches))}
    records = [by_id[match.id] for match in matches]
    if is_by_id:
        return total, records
    return total, _in_order(records, order)[window.start : window.stop]
