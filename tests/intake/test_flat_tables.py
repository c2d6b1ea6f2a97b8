"""A flat table makes the tests that it does not name."""

from deliveries import write


def test_moduli_by_specimen_and_stress_make_their_own_tests(db):
    text = "Sample,Specimen,p (kPa),e,Gmax (MPa)\nS,M,50,0.71,70\nS,M,200,0.70,135\n"
    assert db.ingest(write("d", moduli=text), calibrate=False).findings == []
    assert db.rows("tests")[["test_id", "void_ratio"]].values.tolist() == [
        ["M@50kPa", 0.71],
        ["M@200kPa", 0.7],
    ]


def test_a_later_stage_keeps_its_own_void_ratio(db):
    for row in ("A,100,0.70,80", "A,200,0.66,110", "A,200,0.66,110", "A,100,0.70,80"):
        assert db.ingest(write("d", x=f"Specimen,p (kPa),e,Gmax (MPa)\n{row}\n"), calibrate=False).accepted
    assert db.rows("tests").void_ratio.tolist() == [0.7, 0.66]
    assert db.last_revision() == 2
