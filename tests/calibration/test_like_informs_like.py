import pandas as pd
import pytest
from deliveries import LAW, curves, deliver
from planting import conditions, measurements

import soildb
from soildb.models import MODELS
from soildb.soils.kinds import Kind, kind_of

DARENDELI = "darendeli2001-modulus"
CLAY = {"uscs": "CH", "d50_mm": 0.003, "plasticity_index_pct": 45}


@pytest.mark.parametrize(
    ("soil_class", "measured", "kind"),
    [
        ("all", {}, Kind.GRANULAR),
        ("SM", {"fines_pct": 30, "plasticity_index_pct": 15}, Kind.GRANULAR),
        ("SC", {"plasticity_index_pct": 16}, Kind.FINE),
        ("all", {"fines_pct": 50}, Kind.FINE),
        ("all", {"d50_mm": 0.02}, Kind.FINE),
        ("ML", {}, Kind.FINE),
        ("OH", {"plasticity_index_pct": 40}, Kind.ORGANIC),
        ("PT", {}, Kind.ORGANIC),
    ],
)
def test_the_kind_of_a_soil(soil_class, measured, kind):
    assert kind_of(soil_class, **measured) is kind


def test_class_clay_lists_no_fit_of_sands(sands):
    listed = sands.coefficients(soil_class="clay")
    assert {each.version for each in listed} == {"published"}


def test_a_published_set_for_other_soils_says_so(sands):
    (menq,) = sands.coefficients("menq2003-gamma-ref", soil_class="clay")
    assert "made for granular soils, not for fine ones" in menq.notes[-1]


def test_history_shows_no_fit_of_another_kind(sands):
    assert sands.history(DARENDELI, soil_class="clay") == []


def test_a_named_model_gives_a_clay_no_fit_of_sands(sands):
    clay = {"mean_stress_kpa": 100, "plasticity_index_pct": 40, "shear_strain_pct": 0.1}
    assert sands.predict(clay, model=DARENDELI).used[0]["version"] == "published"


def test_class_sand_has_no_refit_after_two_clays(db, cases):
    for name in ("1-clay.csv", "2-fat-clay.csv"):
        db.ingest(cases / "fits" / name)
    assert not [each.label for each in db.coefficients(soil_class="sand") if isinstance(each.version, int)]


def test_a_model_of_granular_soils_is_not_fitted_to_clays(db):
    deliver(db, pd.concat([curves(soils=2), curves("C", soils=2, factor=3, **CLAY)]))
    assert db.coefficients("menq2003-gamma-ref")[0].n_soils == 2


def test_no_scope_leans_on_another_kind(db):
    deliver(db, curves("C", soils=2, factor=3, **CLAY))
    deliver(db, curves(soils=2))
    assert db.coefficients(DARENDELI, soil_class="sand")[0].parent["version"] == "published"


def test_where_class_all_mixes_kinds_a_soil_takes_the_fit_of_its_own(db):
    deliver(db, pd.concat([curves(soils=2), curves("C", soils=2, factor=3, **CLAY)]))
    rows = {"mean_stress_kpa": 100, "plasticity_index_pct": [0, 45], "shear_strain_pct": 0.1}
    assert [used["class"] for used in db.predict(rows, model=DARENDELI).used] == ["sand", "clay"]


@pytest.mark.parametrize(
    "soil",
    [{"uscs": "Pt"}, {"uscs": "OH", "fines_pct": 90, "liquid_limit_pct": 120, "plastic_limit_pct": 70}],
)
def test_organic_soils_enter_no_fit_of_the_other_kinds(db, soil):
    outcome = deliver(db, curves(soils=1, factor=8, **soil).drop(columns="d50_mm"))
    assert not [
        each.label for each in outcome.new_versions if Kind.ORGANIC not in MODELS[each.model].soils.kinds
    ]


def test_anbazhagan_s_model_is_fitted_to_lean_clays(db):
    deliver(db, curves(soils=2, uscs="CL", d50_mm=0.01, plasticity_index_pct=12))
    assert db.coefficients(LAW, soil_class="clay")[0].n_soils == 2


@pytest.mark.parametrize(
    ("source", "model"),
    [
        ("Anbazhagan et al. (2025)", "anbazhagan2025-mean-curve"),
        ("Bayat (2020)", "bayat2020-dmin"),
        ("Kumar, Dammala and Murali Krishna", "kumar-damping"),
        ("Dong et al. (2018)", "dong2018-m"),
    ],
)
def test_a_paper_s_own_soils_are_inside_its_range(db, source, model):
    db.seed()
    # The paper itself sets this soil, of PI 26, outside its model.
    samples = [name for name in db.rows("samples", source=source).sample_id if name != "anbazhagan-BH01-50m"]
    rows = {"sample_id": samples, "mean_stress_kpa": 100, "shear_strain_pct": 0.01}
    warnings = db.predict(rows, model=model, version="published").warnings
    assert not [warning for warning in warnings if "made for" in warning or "outside" in warning]


def test_a_fat_clay_is_told_what_anbazhagan_s_model_was_made_for(db):
    clay = {"mean_stress_kpa": 100, "cu": 8, "plasticity_index_pct": 40, "shear_strain_pct": 0.1}
    assert any("made for" in warning for warning in db.predict(clay, model=LAW).warnings)


@pytest.fixture(scope="module")
def poorly_fitted(tmp_path_factory):
    """Gmax falls steeply with stress and rises with void ratio, which Kumar's form cannot follow."""
    folder = tmp_path_factory.mktemp("poor")
    values = {"A": 150, "n": -0.1, "x": 1.0, "c": 0.0}
    rows = measurements(MODELS["power-law-gmax"], values, conditions(soils=6, seed=0))
    rows["region"] = rows.sample_id.map({"S0": "North"})
    database = soildb.open(folder / "soil.db")
    database.outcome = deliver(database, rows, folder / "delivery")
    return database


def test_a_fit_that_is_worse_than_a_constant_says_so(poorly_fitted):
    (fit,) = poorly_fitted.coefficients("kumar-gmax")
    assert "worse than a constant" in fit.flaw
    assert fit.flaw in fit.notes
    assert "POOR FIT" in poorly_fitted.report("kumar-gmax")


def test_the_delivery_warns_of_a_poor_fit(poorly_fitted):
    assert any(f.rule == "poor-fit" and "kumar-gmax" in f.message for f in poorly_fitted.outcome.findings)


def test_no_scope_leans_on_a_poor_fit(poorly_fitted):
    assert poorly_fitted.coefficients("kumar-gmax", region="North")[0].parent["version"] == "published"


def test_a_poor_fit_answers_for_no_other_scope(poorly_fitted):
    assert poorly_fitted.coefficients("kumar-gmax", region="South")[0].version == "published"


def test_a_poor_fit_is_not_chosen_unasked(poorly_fitted):
    used = poorly_fitted.predict({"mean_stress_kpa": 100, "void_ratio": 0.7}).used
    assert "POOR FIT" not in used[0]["label"]


def test_words_or_a_liquid_limit_set_the_kind_of_a_soil_with_no_class(db):
    samples = [
        ("peat", "Fibrous peat", None, None, "organic"),
        ("graded peat", "Sandy PEAT", 20, None, "organic"),
        ("clay", "Soft grey clay with sand lenses", None, None, "fine"),
        ("misnamed", "Clay", 8, None, "granular"),
        ("plastic", None, None, 90, "fine"),
        ("sand", "Clayey sand", None, None, "granular"),
    ]
    table = pd.DataFrame(
        samples, columns=["sample_id", "description", "fines_pct", "liquid_limit_pct", "kind"]
    )
    deliver(db, table.drop(columns="kind"), calibrate=False)
    assert db.rows("samples").soil_kind.tolist() == table.kind.tolist()
