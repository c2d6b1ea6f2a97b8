import numpy as np
import pytest

from soildb.fitting.bands import distance_outside


def test_a_row_s_distance_from_the_data_does_not_depend_on_other_rows():
    distances = distance_outside(np.array([100.0, 0.0, 20.0]), 10, 50)
    assert distances.tolist() == pytest.approx([np.log(2) / np.log(5), 10 / 40, 0])
