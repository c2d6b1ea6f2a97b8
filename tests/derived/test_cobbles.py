"""ASTM D2487 classifies what passes 75 mm."""

import pytest

from soildb.derived.properties import derive_samples


@pytest.fixture
def with_cobbles(db, cases):
    db.ingest(cases / "files" / "cobbles.csv", calibrate=False)
    return db


def test_fines_count_as_a_share_of_what_passes_75_mm(with_cobbles):
    # 42 of the 75 % that pass are fines: 56 %, so it is a fine soil.
    assert with_cobbles.rows("samples").uscs[0] == "CL"


def test_the_fractions_are_still_those_of_the_whole_soil(with_cobbles):
    assert with_cobbles.rows("samples").fines_pct[0] == pytest.approx(42)


def test_release_1_s_versions_keep_their_class(with_cobbles):
    stated = with_cobbles.rows("samples").assign(uscs=None)
    assert (
        derive_samples(stated, with_cobbles.rows("grading_points"), classifies_cobbles=True).uscs[0] == "GC"
    )
