import json
import random
import re
from pathlib import Path

import pandas as pd
import pytest
from deliveries import LAW, curves, deliver, execute, stated, write

import soildb


def test_retracting_takes_the_children_and_restoring_brings_them_back(either):
    deliver(either, curves(soils=2))
    before = stated(either, "curve_points")
    outcome = either.retract("sample", "S1", reason="mislabelled")
    assert outcome.withdrawn == {"samples": 1, "specimens": 3, "tests": 3, "curve_points": 39}
    assert either.coefficients(LAW)[0].n_tests == 3 and len(either.rows("curve_fits")) == 18
    either.restore("sample", "S1", reason="it was right")
    first, _, third = either.history(LAW)
    assert stated(either, "curve_points") == before and (third.version, third.values) == (3, first.values)
    assert [(e["kind"], e["author"], e["reason"]) for e in either.log()][1] == (
        "retract",
        "tester",
        "mislabelled",
    )


def test_a_scope_whose_tests_are_all_retracted_no_longer_answers(db):
    deliver(db, curves(soils=1, region="Far"))
    db.retract("revision", 1, reason="wrong project")
    assert db.coefficients(LAW, region="Far")[0].version == "published" and db.rows("samples").empty
    assert db.coefficients(LAW, region="Far", version=1)[0].n_tests == 3


def test_a_correction_shows_old_against_new_and_can_be_undone(either):
    rows = curves(soils=1, site="Pit 1")
    deliver(either, rows, calibrate=False)
    fixed = rows.assign(cu=2.5, site=None)
    fixed.loc[3, "g_over_gmax"] = 0.96
    outcome = deliver(either, fixed, replace=True, calibrate=False)
    changes = [(change["column"], change["old"], change["new"]) for change in outcome.changes]
    assert changes == [
        ("site", "Pit 1", None),
        ("cu", 1.5, 2.5),
        ("g_over_gmax", pytest.approx(rows.g_over_gmax[3]), 0.96),
    ]
    assert len(either.rows("curve_points")) == 39
    either.retract("revision", 2, reason="the first was right", calibrate=False)
    assert deliver(either, rows, calibrate=False).added == {}


def test_what_cannot_be_retracted_or_restored_is_refused_with_its_cause(db):
    deliver(db, curves(soils=1), calibrate=False)
    db.retract("test", "S0-50", reason="leak", calibrate=False)
    db.retract("sample", "S0", reason="lost", calibrate=False)
    attempts = {
        "Restore that first": lambda: db.restore("test", "S0-50", reason="x"),
        "no revision 9": lambda: db.retract("revision", 9, reason="x"),
        "Give a reason": lambda: db.restore("sample", "S0", reason=" "),
    }
    for cause, attempt in attempts.items():
        with pytest.raises(soildb.SoilDBError, match=cause):
            attempt()
    deliver(db, curves(soils=1, cu=9.0), calibrate=False)
    with pytest.raises(soildb.SoilDBError, match="newer rows"):
        db.restore("sample", "S0", reason="x")


def test_approval_stays_put_and_diff_shows_what_came(either):
    deliver(either, curves(soils=2))
    with pytest.raises(soildb.NotFoundError, match="approved"):
        either.coefficients(LAW, version="approved")
    either.approve(LAW, 1, reason="reviewed")
    assert not either.status()["pending"]
    deliver(either, curves("N", soils=1, factor=2))
    (approved,) = either.coefficients(LAW, soil_class="sand", version="approved")
    assert (approved.version, approved.approved, approved.soil_class) == (1, True, "all")
    diff, (old, new) = either.diff(LAW), either.history(LAW)
    assert diff["tests_added"] == ["N0-100", "N0-300", "N0-50"] and diff["tests_removed"] == []
    assert diff["coefficients"]["a1"]["change"] == new.values["a1"] - old.values["a1"]
    largest = diff["largest_change"]
    assert either.predict(largest["at"], model=LAW).rows.g_over_gmax[0] == pytest.approx(largest["new"])
    assert either.diff(LAW, "published", 1)["coefficients"]["b"]["old"] == 0.8695


def test_every_version_verifies_after_a_random_history_and_not_after_tampering(either, target):
    rng, retracted = random.Random(4), []
    deliver(either, curves(soils=4, d50_mm=None))
    for step, action in enumerate([*rng.sample(["ingest", "correct", "retract"] * 2, 6), "restore"]):
        if action == "ingest":
            deliver(
                either, curves(f"R{step}", soils=1, seed=step, region=rng.choice(["A", "A/B"]), d50_mm=None)
            )
        elif action == "correct":
            deliver(
                either, pd.DataFrame({"sample_id": [f"S{rng.randrange(4)}"], "cu": 2 + step}), replace=True
            )
        elif action == "retract":
            retracted.append(rng.choice(either.rows("tests").test_id.tolist()))
            either.retract("test", retracted[-1], reason="random")
        else:
            either.restore("test", retracted[0], reason="random")
    results = either.verify()
    assert len(results) > 50 and [result for result in results if not result["ok"]] == []
    where = f"model = '{LAW}' AND region_key = '' AND version = 2"
    ((body,),) = execute(target, f"SELECT CAST(body AS TEXT) FROM parameter_sets WHERE {where}")
    body = json.loads(body)
    body["parameters"]["b"]["value"] *= 1.001
    execute(
        target, f"UPDATE parameter_sets SET body = '{json.dumps(body, separators=(',', ': '))}' WHERE {where}"
    )
    assert "parameters b value" in either.verify(LAW, soil_class="all", version=2)[0]["problems"][0]
    execute(target, "UPDATE curve_points SET g_over_gmax = g_over_gmax * 1.00001 WHERE row_id = 5")
    assert not either.verify(LAW, soil_class="all", version=1)[0]["ok"]


def test_a_set_travels_to_another_laboratory(either, demo):
    ours = soildb.open(demo.database)
    ours.export_set(LAW, "set.json", region="Demo")
    either.import_set("set.json", "Neighbour")
    soil = {"mean_stress_kpa": 100, "cu": 2, "shear_strain_pct": 0.05}
    theirs = either.predict(soil, model=LAW, version="neighbour")
    assert theirs.rows.g_over_gmax_low[0] == ours.predict(soil, model=LAW).rows.g_over_gmax_low[0]
    assert theirs.used[0]["synthetic"] and either.coefficients(LAW)[0].version == "published"
    with pytest.raises(soildb.SoilDBError, match="already has a set"):
        either.import_set("set.json", "published")


@pytest.mark.parametrize(
    "damage",
    [
        lambda s: s["parameters"].pop("b"),
        lambda s: s["parameters"]["a1"].update(value=-1),
        lambda s: s["parameters"]["c"].update(value="x"),
        lambda s: s.update(band={"w": 1}),
        dict.clear,
    ],
)
def test_a_damaged_set_is_refused(db, damage):
    stored = db.coefficients(LAW)[0].to_dict()
    damage(stored)
    Path("set.json").write_text(json.dumps(stored))
    with pytest.raises(soildb.SoilDBError, match="not a parameter set"):
        db.import_set("set.json", "theirs")


def test_the_report_is_self_contained_and_keeps_text_as_text(db):
    db.ingest(write("d", flat=curves(source="<script>alert(1)</script>", relative_density_pct=104)))
    db.approve(LAW, 1, reason="<b>fine</b>")
    html = db.report(LAW)
    assert (
        "<script" not in html
        and "&lt;script&gt;" in html
        and "http" not in re.sub(r'"data:image[^"]*"', "", html)
    )
    assert html.count('src="data:image/png') == html.count("src=") == 3
    assert all(words in html for words in ("SYNTHETIC", "Approved by tester", "above the usual", "0.8695"))


def test_a_region_stops_leaning_on_retracted_data(db, tmp_path):
    local = curves("A", soils=1, stresses=[100], region="Assam").assign(origin="measured")
    deliver(db, curves("bad", factor=4, region="Peru"))
    db.approve(LAW, 1, reason="in haste", region="Peru")
    deliver(db, local)
    assert db.coefficients(LAW, region="Assam")[0].synthetic
    db.retract("revision", 1, reason="faulty rig")
    deliver(fresh := soildb.open(tmp_path / "fresh.db"), local)
    ours, theirs = (each.coefficients(LAW, region="Assam")[0] for each in (db, fresh))
    assert ours.values == theirs.values and not ours.synthetic
    assert "retracted" in db.coefficients(LAW, region="Peru", version="approved")[0].notes[0]


def test_a_small_retraction_elsewhere_renews_a_region_only_on_request(db):
    deliver(db, pd.concat([curves(region="Peru"), curves("A", soils=1, region="Assam")]))
    assert "Assam" not in {new.region for new in db.retract("test", "S3-100", reason="leak").new_versions}
    assert {new.region for new in db.calibrate(renew=True).new_versions} == {"Assam"}
    assert db.calibrate(renew=True).new_versions == [] and all(each["ok"] for each in db.verify(LAW))
