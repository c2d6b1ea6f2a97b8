import numpy as np
import pytest

from soildb.physics import strength

STRAINS_PCT = np.geomspace(1e-4, 10, 51)


def test_the_bend_gives_the_value_worked_by_hand():
    ratio = 1 / (1 + (STRAINS_PCT / 0.05) ** 0.9)
    bent = strength.bent_from(30, STRAINS_PCT, ratio, gmax_mpa=80, strength_kpa=45)
    stress_kpa = 80_000 * bent * STRAINS_PCT / 100
    assert stress_kpa[[30, 40]] == pytest.approx([27.91, 42.59], rel=1e-3)


def test_a_curve_that_softens_is_raised_past_its_peak_alone():
    ratio = 1 / (1 + (STRAINS_PCT / 0.05) ** 1.5)
    raised = strength.without_softening(STRAINS_PCT, ratio)
    assert (np.diff(raised * STRAINS_PCT) > 0).all()
    assert raised[STRAINS_PCT < 0.07].tolist() == ratio[STRAINS_PCT < 0.07].tolist()
