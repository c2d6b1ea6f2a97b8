import pytest
from deliveries import LAW, curves, deliver
from module_databases import new_database


def test_an_empty_database_answers_with_the_published_set(db):
    assert db.coefficients(LAW, soil_class="sand")[0].version == "published"


def test_a_symbol_gets_the_published_set_of_its_group(db):
    assert db.coefficients("anbazhagan2025-mean-curve", soil_class="SM")[0].values["gamma_ref_pct"] == 0.039


@pytest.fixture(scope="module")
def two_soils(request):
    db, folder = new_database(request)
    deliver(db, curves(soils=2, region="India"), folder)
    return db


def test_a_scope_with_no_fit_is_answered_from_above_and_says_so(two_soils):
    (answer,) = two_soils.coefficients(LAW, soil_class="sp", region="india/Assam")
    assert (answer.soil_class, answer.region) == ("sand", "India")
    assert "class SP in india/Assam" in answer.notes[0]


def test_a_misspelt_region_gets_a_suggestion(two_soils):
    assert "Did you mean 'India'" in two_soils.coefficients(LAW, region="Indai")[0].notes[0]


def test_a_model_with_no_fit_says_what_it_needs(two_soils):
    assert "needs fines_pct" in two_soils.coefficients("wichtmann2013-gamma-ref")[0].notes[0]


def test_two_soils_are_too_few_for_left_out_evidence(two_soils):
    evidence = two_soils.coefficients(LAW, soil_class="sand", region="India")[0].evidence
    assert evidence["rmse"] is None
    assert "too few" in evidence["note"]


def test_the_widest_scope_leans_on_the_published_set(two_soils):
    assert two_soils.coefficients(LAW)[0].parent["version"] == "published"
