"""How versions are packed, and which of them was in force at a revision."""

import json

import pytest
from deliveries import LAW, curves, deliver, execute
from hypothesis import given
from hypothesis import strategies as st

import soildb
from soildb.store import packing

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
)


@given(JSON)
def test_packing_loses_nothing(body):
    assert packing.unpack(packing.pack(body)) == body


def test_a_packed_version_takes_under_a_third_of_its_json(sands):
    body = sands.coefficients(LAW, soil_class="sand")[0].to_dict()
    assert len(packing.pack(body)) < len(json.dumps(body)) / 3


def test_a_damaged_version_is_an_error_and_no_traceback(db, tmp_path):
    deliver(db, curves(soils=1))
    execute(str(tmp_path / "soil.db"), "UPDATE parameter_sets SET packed = substr(packed, 1, 40)")
    with pytest.raises(soildb.SoilDBError, match="damaged"):
        db.coefficients(LAW)


def test_a_scope_that_lost_its_tests_had_no_version_until_they_were_restored(db):
    deliver(db, curves(soils=1))
    db.retract("sample", "S0", reason="mislabelled")
    db.restore("sample", "S0", reason="it was right")
    in_force = [db.coefficients(LAW, as_of=revision)[0].version for revision in (1, 2, 3)]
    assert in_force == [1, "published", 2]
