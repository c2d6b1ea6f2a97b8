import pytest
from deliveries import curves, deliver, errors, rules, stated, write

PARENTS = {
    "samples": "sample_id,specific_gravity,d50_mm,e_max,e_min\nS,2.65,0.3,0.9,0.5\n",
    "specimens": "specimen_id,sample_id,void_ratio\nP,S,0.7\n",
    "tests": "test_id,specimen_id,mean_stress_kpa,gmax_mpa\nT,P,100,100\n",
}
POINTS = "test_id,shear_strain_pct,g_over_gmax\n"


def checked(db, **tables):
    return db.check(write("d", **PARENTS | tables))


@pytest.mark.parametrize(
    ("table", "text", "column", "value"),
    [
        ("samples", "sample_id,cu\nS,abc\n", "cu", "abc"),
        ("samples", "sample_id,cu\nS,inf\n", "cu", "inf"),
        ("samples", "sample_id,cu\nS,1e999\n", "cu", "inf"),
        ("samples", "sample_id,cu\nS,1_0\n", "cu", "1_0"),
        ("samples", "sample_id,cu\nS,0.8\n", "cu", "0.8"),
        ("samples", "sample_id,cu,cc\nS,2,3\n", "cc", "3"),
        ("samples", "sample_id,e_min,e_max\nS,0.7,0.7\n", "e_min", "0.7"),
        ("samples", "sample_id,liquid_limit_pct,plastic_limit_pct\nS,20,30\n", "plastic_limit_pct", "30"),
        ("samples", "sample_id,gravel_pct,sand_pct,fines_pct\nS,10,50,10\n", "fines_pct", "70"),
        ("samples", "sample_id,sand_pct,fines_pct\nS,80,60\n", "fines_pct", "140"),
        ("samples", "sample_id,origin\nS,mesured\n", "origin", "Did you mean 'measured'"),
        ("specimens", "specimen_id,sample_id\nP,Z\n", "sample_id", "'Z'"),
        ("specimens", "specimen_id,sample_id\nP,\n", "sample_id", "empty"),
        ("tests", "test_id,specimen_id,mean_stress_kpa\nT,P,-5\n", "mean_stress_kpa", "-5"),
        ("tests", "test_id,specimen_id,gmax_test_id\nT,P,RC9\n", "gmax_test_id", "RC9"),
        ("rc_steps", "test_id,step,shear_strain_pct\nT,1.7,0.001\n", "step", "1.7"),
        ("curve_points", POINTS + "T,0.01,85\n", "g_over_gmax", "Is it in %?"),
        ("curve_points", POINTS + "T,,0.9\n", "shear_strain_pct", "empty"),
        ("curve_points", POINTS + "U,0.01,0.9\nU,0.1,0.5\nU,1,0.1\n", "test_id", "3 rows"),
    ],
)
def test_one_cause_gives_one_error_at_its_place(db, table, text, column, value):
    (error,) = errors(checked(db, **{table: text}))
    assert (error.file, error.row, error.column) == (f"{table}.csv", 2, column)
    assert value in error.message


@pytest.mark.parametrize(
    ("table", "text", "rule", "words"),
    [
        (
            "samples",
            "sample_id,liquid_limit_pct,plastic_limit_pct,plasticity_index_pct\nS,40,20,15\n",
            "plasticity-index",
            "20",
        ),
        (
            "curve_points",
            "test_id,shear_strain_pct,shear_modulus_mpa,g_over_gmax\nT,0.01,60,0.75\n",
            "modulus-differs",
            "80",
        ),
        ("samples", "sample_id,LL,PL,PI\nS,30,NP,7.3\n", "non-plastic", "A-line"),
        ("samples", "sample_id,uscs,fines_pct,sand_pct,cu,cc\nS,SW,2,98,2,1\n", "class", "SP"),
        ("samples", "sample_id,specifc_gravity\nS,2.65\n", "unknown-column", "specific_gravity"),
        (
            "specimens",
            "specimen_id,sample_id,void_ratio,dry_density_mg_m3\nP,S,0.7,1.8\n",
            "phase-relations",
            "0.472",
        ),
        (
            "specimens",
            "specimen_id,sample_id,void_ratio,water_content_pct,saturation_pct\nP,S,0.7,10,90\n",
            "phase-relations",
            "37.9",
        ),
        (
            "specimens",
            "specimen_id,sample_id,void_ratio,water_content_pct\nP,S,0.7,40\n",
            "phase-relations",
            "151",
        ),
        ("specimens", "specimen_id,sample_id,relative_density_pct\nP,S,0.6\n", "wrong-unit", "fraction"),
        (
            "specimens",
            "specimen_id,sample_id,bulk_density_mg_m3,dry_density_mg_m3\nP,S,1.5,1.7\n",
            "phase-relations",
            "swapped",
        ),
        ("tests", "test_id,specimen_id,mean_stress_kpa\nT,P,0.1\n", "unusual", "Is it in MPa?"),
        ("tests", "test_id,specimen_id,mean_stress_kpa,gmax_mpa\nT,P,100,900\n", "gmax", "900"),
        (
            "curve_points",
            POINTS + "T,0.001,1\nT,0.01,0.8\nT,0.02,0.7\nT,0.03,0.8\nT,0.1,0.4\nT,1,0.1\n",
            "modulus-rises",
            "0.03",
        ),
        (
            "curve_points",
            POINTS + "T,0.00001,0.97\nT,0.0001,0.8\nT,0.001,0.35\nT,0.01,0.07\n",
            "wrong-unit",
            "fractions",
        ),
        (
            "curve_points",
            POINTS + "T,0.0001,1\nT,0.001,0.99\nT,0.003,0.97\n",
            "no-reference-strain",
            "barely",
        ),
        (
            "curve_points",
            "test_id,shear_strain_pct,damping_pct\nT,0.01,0.06\nT,0.1,0.15\n",
            "wrong-unit",
            "fraction",
        ),
    ],
)
def test_a_reviewer_s_query_is_one_warning(db, table, text, rule, words):
    outcome = checked(db, **{table: text})
    assert outcome.accepted and rules(outcome) == [rule]
    assert words in outcome.findings[0].message


def test_rounded_values_that_agree_raise_nothing(db):
    specimens = """
        specimen_id,sample_id,bulk_density_mg_m3,water_content_pct,dry_density_mg_m3,void_ratio,saturation_pct,relative_density_pct
        P,S,1.79,15,1.56,0.70,57,50
    """
    samples = (
        "sample_id,Gs,e_max,e_min,gravel_pct,sand_pct,fines_pct,LL,PL,PI\nS,2.65,0.9,0.5,33,33,33,41,20,20\n"
    )
    assert checked(db, specimens=specimens, samples=samples).findings == []


def test_one_run_reports_every_fault_and_stores_nothing(either):
    deliver(either, curves(soils=1), calibrate=False)
    before = either.status()
    faulty = PARENTS | {
        "samples": "sample_id,cu\nS,0.5\nR,x\n",
        "curve_points": POINTS + "T,0.01,0.9\n\nT,-1,0.5\n",
    }
    outcome = either.ingest(write("d", **faulty))
    assert [(f.file, f.row) for f in errors(outcome)] == [
        ("samples.csv", 2),
        ("samples.csv", 3),
        ("curve_points.csv", 4),
    ]
    assert not outcome.accepted and outcome.revision is None and either.status() == before


def test_a_missing_id_column_is_not_blamed_on_the_children(db):
    (error,) = errors(checked(db, samples="cu,d50_mm\n2,0.3\n"))
    assert (error.rule, error.column) == ("missing-column", "sample_id")


def test_the_same_rows_again_change_nothing_and_more_are_welcome(either):
    rows = curves(soils=2)
    rows.loc[1, "shear_strain_pct"] = rows.shear_strain_pct[0]
    deliver(either, rows.iloc[:-3], calibrate=False)
    assert deliver(either, rows, calibrate=False).added == {"curve_points": 3}
    for again in (rows.sample(frac=1, random_state=1), rows.drop(columns="cu").iloc[5:20]):
        outcome = deliver(either, again, "other", calibrate=False)
        assert (outcome.revision, outcome.added, outcome.findings) == (None, {}, [])
    twice = either.ingest(write("twice", one=curves("N", 1), two=curves("N", 1)), calibrate=False)
    assert twice.added["curve_points"] == 39


@pytest.mark.parametrize("column", ["cu", "g_over_gmax"])
def test_a_stored_value_is_not_changed_unasked(either, column):
    rows = curves(soils=1)
    deliver(either, rows, calibrate=False)
    rows.loc[rows.index if column == "cu" else [4], column] *= 1.02
    (error,) = errors(either.ingest(write("d", flat=rows)))
    assert (error.rule, error.column) == ("conflict", column) and "--replace" in error.message


def test_gaps_in_a_stored_row_may_be_filled_but_not_impossibly(db):
    deliver(db, curves(soils=1), calibrate=False)
    assert errors(db.check(write("bad", samples="sample_id,cc\nS0,9\n")))[0].column == "cc"
    outcome = db.ingest(write("good", samples="sample_id,cc\nS0,1.1\n"), calibrate=False)
    assert rules(outcome) == ["filled-in"] and db.rows("samples")[["cu", "cc"]].values.tolist() == [
        [1.5, 1.1]
    ]


def test_the_same_curve_under_a_second_id_is_queried_and_the_warning_kept(either):
    rows = curves(soils=1, stresses=[100])
    deliver(either, rows, calibrate=False)
    outcome = deliver(either, rows.assign(test_id="copy", specimen_id="copy"), calibrate=False)
    assert rules(outcome) == ["same-curve"] and "S0-100" in outcome.findings[0].message
    assert either.rows("warnings").rule.tolist() == ["same-curve"]
    either.retract("specimen", "copy", reason="a copy", calibrate=False)
    assert either.rows("warnings").empty and len(either.revision(2)["warnings"]) == 1


def test_a_long_run_is_summed_up_on_screen_but_whole_in_json(cli):
    delivery = write("d", samples="sample_id,cu\n" + "".join(f"S{n},0.5\n" for n in range(200)))
    assert len(cli("check", delivery).out.splitlines()) < 15
    assert len(cli("check", delivery, "--json").json["findings"]) == 200


def test_sound_samples_are_taken_and_the_rest_can_be_mended(db, tmp_path):
    rows = curves(soils=3).rename(columns={"mean_stress_kpa": "p' (MPa)"})
    rows["p' (MPa)"] /= 1000
    faulty = rows.astype({"g_over_gmax": object})
    faulty.loc[45, "g_over_gmax"] = "oops"
    outcome = db.ingest(write("d", flat=faulty), rejects="rejected", calibrate=False)
    assert (
        outcome.accepted
        and outcome.skipped_samples == ["S1"]
        and db.rows("samples").sample_id.tolist() == ["S0", "S2"]
    )
    (path,) = (tmp_path / "rejected").iterdir()
    assert "is not a number" in path.read_text(encoding="utf-8")
    path.write_text(
        path.read_text(encoding="utf-8").replace(",oops,", f",{rows.g_over_gmax[45]},"), encoding="utf-8"
    )
    assert db.ingest(path.parent, calibrate=False).findings == []
    whole = type(db)(tmp_path / "whole.db")
    deliver(whole, rows, calibrate=False)
    assert all(stated(db, table) == stated(whole, table) for table in ("samples", "tests", "curve_points"))


def test_the_seeds_faults_are_found_and_nothing_is_quietly_corrected(db):
    outcome = db.seed()
    found = {rule: [f.sample_id for f in outcome.findings if f.rule == rule] for rule in rules(outcome)}
    assert len(found["non-plastic"]) == 7 and found["outside-model"] == ["anbazhagan-BH01-50m"]
    assert "anbazhagan-IGP3" in found["class"] and "anbazhagan-IGP3" in found["copied-value"]
    assert found["impossible"] == ["bayat-GC-75", "bayat-GC-100"] and "bayat-GC-50" in found["copied-value"]
    assert set(found["phase-relations"]) == {"kumar-BS"}
    samples = db.rows("samples").set_index("sample_id")
    assert samples.source.value_counts().tolist() == [35, 11, 5, 1]
    assert samples.cc.isna()["bayat-GC-75"] and "7.07" in samples.note["bayat-GC-75"]
    assert samples.loc["kumar-BS", ["e_max", "e_min"]].tolist() == pytest.approx([0.912, 0.573], abs=1e-3)
    assert db.rows("joined_points").empty and db.seed().revision is None


def test_a_copy_that_would_sit_beside_the_stored_one_is_queried(db):
    rows = curves(soils=1, stresses=[100]).drop(columns="test_id")
    deliver(db, rows, calibrate=False)
    rounded = rows.assign(shear_strain_pct=[float(f"{strain:.3g}") for strain in rows.shear_strain_pct])
    assert rules(db.check(write("rounded", flat=rounded))) == ["same-points"]
    assert "not-replaced" in rules(
        db.check(write("moved", flat=rows.assign(mean_stress_kpa=150)), replace=True)
    )
