import numpy as np
import pytest
from deliveries import curves, deliver

import soildb


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """One specimen at two stresses, with damping at the first alone."""
    folder = tmp_path_factory.mktemp("specimen")
    rows = curves(soils=1, stresses=[100, 400], factor=2, scatter=0, gmax_mpa=70.0).assign(specimen_id="P")
    rows["damping_pct"] = (2 + 20 / (1 + 0.2 / rows.shear_strain_pct)).where(rows.mean_stress_kpa == 100)
    database = soildb.open(folder / "soil.db")
    deliver(database, rows, folder / "delivery", calibrate=False)
    return database


def test_each_stress_is_a_layer(database):
    assert database.curve(specimen="P").rows.layer.unique().tolist() == ["P at 100 kPa", "P at 400 kPa"]


def test_the_smoothed_curves_are_the_planted_ones(database):
    rows = database.curve({"mean_stress_kpa": 100}, specimen="P").rows.query("shear_strain_pct <= 1")
    strain_pct = rows.shear_strain_pct.to_numpy()
    planted = 1 / (1 + (strain_pct / (0.16 * 1.5**-0.3)) ** 0.85)
    assert rows.g_over_gmax.to_numpy() == pytest.approx(planted, abs=0.005)
    assert rows.damping_pct.to_numpy() == pytest.approx(2 + 20 / (1 + 0.2 / strain_pct), rel=0.03)
    assert np.unique(rows.gmax_mpa).tolist() == [70]


def test_what_was_not_measured_is_predicted_and_said_to_be(database):
    answer = database.curve({"mean_stress_kpa": 400}, specimen="P")
    assert answer.rows.damping_pct_from[0].startswith("granular-damping")
    assert any("no curve of damping" in warning for warning in answer.warnings)


def test_it_is_exported_like_any_other_and_stays_labelled_synthetic(database):
    assert "specimen P at 100 kPa (SYNTHETIC data)" in database.curve(specimen="P").to_text("deepsoil")


def test_a_stress_that_was_not_tested_is_refused(database):
    with pytest.raises(soildb.NotFoundError, match="tested at 100, 400 kPa"):
        database.curve({"mean_stress_kpa": 200}, specimen="P")
