import multiprocessing
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from deliveries import curves, write
from module_databases import KINDS, new_target

import soildb

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")
WRITERS = 8


def ingest(target, delivery):
    assert soildb.open(target).ingest(delivery).findings == []


@pytest.fixture(scope="module", params=KINDS)
def race(request, tmp_path_factory):
    """Eight processes each ingest one soil into a new database, while a reader counts its rows."""
    target = new_target(request, request.param)
    db = soildb.open(target)
    folder = tmp_path_factory.mktemp("deliveries")
    deliveries = []
    for number in range(WRITERS):
        rows = curves(f"W{number}-", soils=1, seed=number).drop(columns=["cu", "d50_mm"])
        deliveries.append(write(folder / f"d{number}", flat=rows))
    soildb.open(folder / "first.db").ingest(deliveries[0])  # So that forked writers have the imports done.
    writers = [multiprocessing.Process(target=ingest, args=(target, delivery)) for delivery in deliveries]
    for writer in writers:
        writer.start()
    counts_seen = []
    while any(writer.is_alive() for writer in writers):
        counts_seen.append(db.status()["rows"])
        time.sleep(0.1)
    return SimpleNamespace(db=db, target=target, writers=writers, counts_seen=counts_seen)


def test_every_writer_gets_a_revision_of_its_own(race):
    assert [writer.exitcode for writer in race.writers] == [0] * WRITERS
    assert [entry["revision"] for entry in race.db.log()] == list(range(1, WRITERS + 1))


def test_a_reader_never_sees_half_a_revision(race):
    for counts in race.counts_seen:
        assert counts["curve_points"] == 39 * counts["samples"]


def test_versions_have_no_gaps_or_repeats(race):
    history = race.db.history("stokoe1999-gamma-ref")
    assert [fit.version for fit in history] == list(range(1, len(history) + 1))
    assert len({fit.digest for fit in history}) == len(history)


def test_the_last_version_rests_on_every_writer_s_tests(race):
    assert race.db.history("stokoe1999-gamma-ref")[-1].n_tests == 3 * WRITERS


def test_racing_to_create_a_database_is_not_taken_for_an_upgrade(race):
    assert not list(Path(race.target).parent.glob("*.bak"))
