"""Parameter sets from another laboratory."""

import json
from pathlib import Path

import pytest
from deliveries import LAW

import soildb


def test_a_set_travels_to_another_laboratory(either, demo):
    ours = soildb.open(demo.database)
    ours.export_set(LAW, "set.json", region="Demo")
    either.import_set("set.json", "Neighbour")
    soil = {"mean_stress_kpa": 100, "cu": 2, "shear_strain_pct": 0.05}
    theirs = either.predict(soil, model=LAW, version="neighbour")
    assert theirs.rows.g_over_gmax_low[0] == ours.predict(soil, model=LAW).rows.g_over_gmax_low[0]
    assert theirs.used[0]["synthetic"]
    assert either.coefficients(LAW)[0].version == "published"


def test_a_name_that_is_taken_is_refused(db):
    db.export_set(LAW, "set.json")
    with pytest.raises(soildb.SoilDBError, match="already has a set"):
        db.import_set("set.json", "published")


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored["parameters"].pop("b"),
        lambda stored: stored["parameters"]["a1"].update(value=-1),
        lambda stored: stored["parameters"]["c"].update(value="x"),
        lambda stored: stored.update(band={"w": 1}),
        dict.clear,
    ],
)
def test_a_damaged_set_is_refused(db, damage):
    stored = db.coefficients(LAW)[0].to_dict()
    damage(stored)
    Path("set.json").write_text(json.dumps(stored))
    with pytest.raises(soildb.SoilDBError, match="not a parameter set"):
        db.import_set("set.json", "theirs")


def test_a_set_does_not_answer_for_a_time_before_its_import(db):
    db.export_set(LAW, "set.json")
    db.import_set("set.json", "first")
    db.import_set("set.json", "second")
    assert db.coefficients(LAW, version="first", as_of=1)[0].version == "first"
    with pytest.raises(soildb.NotFoundError):
        db.coefficients(LAW, version="second", as_of=1)
