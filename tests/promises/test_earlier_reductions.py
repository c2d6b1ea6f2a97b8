"""Release 1's reductions stay in force until they are redone, and every version verifies throughout."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from conftest import ROOT
from deliveries import LAW, rules, write

import soildb


@pytest.fixture(scope="module")
def upgrade(tmp_path_factory):
    """Release 1's database takes a stage height for one test, and is then reduced again."""
    folder = tmp_path_factory.mktemp("upgrade")
    with closing(sqlite3.connect(folder / "soil.db")) as connection:
        connection.executescript((ROOT / "tests/fixtures/format-0001.sql").read_text(encoding="utf-8"))
    database = soildb.open(folder / "soil.db")
    seen = SimpleNamespace(database=database, waiting=[database.status()["earlier_reductions"]])
    seen.plain_calibrate = database.calibrate()
    stage = f"test_id,stage_height_mm\n{database.rows('rc_steps').test_id[0]},135\n"
    seen.delivery = database.ingest(write(folder / "stage", tests=stage))
    seen.waiting.append(database.status()["earlier_reductions"])
    seen.before = database.rows("ctx_cycles").set_index(["test_id", "step", "cycle"])
    seen.again = database.calibrate(reduce_again=True)
    seen.waiting.append(database.status()["earlier_reductions"])
    return seen


def test_status_counts_the_tests_that_still_have_an_earlier_reduction(upgrade):
    at_first = upgrade.waiting[0]
    assert at_first > 1
    assert upgrade.waiting == [at_first, at_first - 1, 0]


def test_calibrate_says_that_earlier_reductions_are_in_force(upgrade):
    assert "earlier-reduction" in rules(upgrade.plain_calibrate)


def test_a_delivery_that_changes_a_test_s_method_says_so(upgrade):
    assert "reduced-anew" in rules(upgrade.delivery)


def test_reducing_again_lists_every_test_that_changes_its_method(upgrade):
    listed = {change["id"].split(",")[0] for change in upgrade.again.changes}
    assert len(listed) == upgrade.waiting[1]


def test_the_old_values_that_are_listed_were_those_in_force(upgrade):
    changes = upgrade.again.changes
    change = next(
        each for each in changes if (each["table"], each["column"]) == ("ctx_cycles", "damping_pct")
    )
    test_id, step, cycle = (part.split()[1] for part in change["id"].split(", "))
    assert change["old"] == pytest.approx(
        upgrade.before.damping_pct[test_id, int(step), int(cycle)], rel=1e-3
    )


def test_versions_on_old_mixed_and_new_reductions_all_verify(upgrade):
    results = upgrade.database.verify(LAW)
    assert {upgrade.delivery.revision, upgrade.again.revision} < {result["revision"] for result in results}
    assert [result for result in results if not result["ok"]] == []
