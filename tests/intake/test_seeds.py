"""The faults in the papers' tables are found, and nothing is quietly corrected."""

from types import SimpleNamespace

import pytest

import soildb


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    database = soildb.open(tmp_path_factory.mktemp("seeds") / "soil.db")
    findings = database.seed().findings
    return SimpleNamespace(
        database=database, findings=findings, samples=database.rows("samples").set_index("sample_id")
    )


def queried(seeded, rule):
    return [finding.sample_id for finding in seeded.findings if finding.rule == rule]


def test_an_index_on_a_non_plastic_soil_is_queried(seeded):
    assert len(queried(seeded, "non-plastic")) == 7


def test_a_plastic_soil_among_granular_ones_is_queried(seeded):
    assert queried(seeded, "outside-model") == ["anbazhagan-BH01-50m"]


def test_a_symbol_that_the_grading_contradicts_is_queried(seeded):
    assert "anbazhagan-IGP3" in queried(seeded, "class")


def test_copied_values_are_queried(seeded):
    assert {"anbazhagan-IGP3", "bayat-GC-50"} <= set(queried(seeded, "copied-value"))


def test_phase_relations_that_disagree_are_queried(seeded):
    assert set(queried(seeded, "phase-relations")) == {"kumar-BS"}


def test_an_impossible_value_moves_into_the_note(seeded):
    assert queried(seeded, "impossible") == ["bayat-GC-75", "bayat-GC-100"]
    assert seeded.samples.cc.isna()["bayat-GC-75"]
    assert "7.07" in seeded.samples.note["bayat-GC-75"]


def test_each_paper_s_samples_are_stored(seeded):
    assert seeded.samples.source.value_counts().tolist() == [35, 11, 5, 1]


def test_kumar_s_sand_has_its_limiting_void_ratios(seeded):
    assert seeded.samples.loc["kumar-BS", ["e_max", "e_min"]].tolist() == pytest.approx(
        [0.912, 0.573], abs=1e-3
    )


def test_the_seeds_bring_no_curves(seeded):
    assert seeded.database.rows("joined_points").empty


def test_seeding_again_stores_nothing(seeded):
    assert seeded.database.seed().revision is None
