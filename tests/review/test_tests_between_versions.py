"""`diff` names the tests that came, went or changed, though it reads only the samples that were touched."""

import pandas as pd
from deliveries import LAW, curves, deliver


def test_diff_names_what_came_went_and_changed_over_several_revisions(db):
    deliver(db, curves(soils=3, stresses=[50, 100]))
    deliver(db, curves("N", soils=1, stresses=[100], seed=1), calibrate=False)
    db.retract("test", "S0-50", reason="Leak", calibrate=False)
    deliver(db, pd.DataFrame({"sample_id": ["S1"], "cu": 4.0}), replace=True)
    diff = db.diff(LAW, 1, 2)
    assert diff["tests_added"] == ["N0-100"]
    assert diff["tests_removed"] == ["S0-50"]
    assert diff["tests_changed"] == ["S1-100", "S1-50"]
