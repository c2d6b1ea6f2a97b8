import numpy as np
import pytest

from soildb.physics import grading


def test_a_log_linear_grading_has_its_closed_form():
    summary = grading.summarise(np.array([10, 1, 0.1, 0.01]), np.array([100, 200 / 3, 100 / 3, 0]))
    assert (summary["d50_mm"], summary["cu"], summary["cc"]) == pytest.approx((10**-0.5, 10**1.5, 10**-0.3))
    assert summary["fines_pct"] == pytest.approx(100 * np.log10(7.5) / 3)


def test_a_grading_that_stops_short_of_d10_has_no_cu():
    assert np.isnan(grading.summarise(np.array([0.063, 2]), np.array([20.0, 90]))["cu"])
