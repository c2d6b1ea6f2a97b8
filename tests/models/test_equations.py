import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import soildb
from soildb.models import MODELS, dong2018
from soildb.published.sets import default_set, paper_set
from soildb.tables.contracts import typical_range

NOWHERE = soildb.open("never-created.db")
CHECK = {
    "mean_stress_kpa": 200, "cu": 3, "relative_density_pct": 60, "void_ratio": 0.7, "d50_mm": 0.5,
    "fines_pct": 10, "shear_strain_pct": 0.05, "preparation": "wet_tamping", "kc": 0.75,
}  # fmt: skip


@pytest.mark.parametrize(
    "model", [model for model in MODELS.values() if model.check], ids=lambda model: model.name
)
def test_the_declared_check_value(model):
    check = model.check
    rows = NOWHERE.predict(check.conditions, model=model.name, version="published").rows
    assert rows[check.output or model.quantity][0] == pytest.approx(check.value, rel=check.tolerance)


def test_every_model_from_a_paper_has_a_check_value():
    assert [name for name, model in MODELS.items() if paper_set(name) and not model.check] == []


def test_the_mean_curve_of_soils_with_fines():
    rows = NOWHERE.predict(CHECK, model="anbazhagan2025-mean-curve", version="published").rows
    assert rows.g_over_gmax[0] == pytest.approx(0.45232, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "version", "gmax_mpa"),
    [
        ("kumar-gmax", "hardin1978", 97.20),
        ("hardin-gmax", "drnevich1978", 98.16),
        ("hardin-gmax", "iwasaki-tatsuoka1977-900", 113.07),
        ("hardin-gmax", "iwasaki-tatsuoka1977-850", 106.87),
        ("hardin-gmax", "iwasaki-tatsuoka1977-700", 88.11),
        ("hardin-gmax", "kokusho1980", 105.74),
        ("hardin-gmax", "hardin-richart1963", 88.17),
        ("hardin-gmax", "mallik-baidya2014-ennore", 127.76),
        ("hardin-gmax", "mallik-baidya2014-local", 100.81),
        ("hardin-gmax", "dutta-saride2014", 98.17),
        ("hardin-gmax", "kumar-achu2014", 98.16),
    ],
)
def test_each_row_of_kumar_s_table_3(model, version, gmax_mpa):
    rows = NOWHERE.predict({"mean_stress_kpa": 100, "void_ratio": 0.7}, model=model, version=version).rows
    assert rows.gmax_mpa[0] == pytest.approx(gmax_mpa, rel=1e-4)


@pytest.mark.parametrize(("stress_kpa", "pi", "ocr", "cu"), [(25, 0, 1, 1.5), (400, 40, 4, 20)])
def test_darendeli_and_menq_agree_with_pystrata(stress_kpa, pi, ocr, cu):
    from pystrata import site

    strains = np.geomspace(1e-6, 1e-2, 9)
    soil = {
        "mean_stress_kpa": stress_kpa,
        "plasticity_index_pct": pi,
        "ocr": ocr,
        "cu": cu,
        "shear_strain_pct": 100 * strains,
    }
    ours = NOWHERE.predict(
        soil, model=["darendeli2001-modulus", "darendeli2001-damping"], version="published"
    ).rows
    theirs = site.DarendeliSoilType(18, pi, ocr, stress_kpa, strains=strains)
    assert ours.g_over_gmax.tolist() == pytest.approx(theirs.mod_reduc.values, rel=1e-3)
    assert ours.damping_pct.tolist() == pytest.approx(100 * theirs.damping.values, rel=2e-3)
    # pyStrata's reference pressure is one atmosphere, where Table 5's is 100 kPa.
    menq = site.MenqSoilType(18, cu, stress_mean=stress_kpa * 1.01325, strains=strains)
    ours = NOWHERE.predict(soil, model="menq2003-gamma-ref", version="published").rows
    assert ours.g_over_gmax.tolist() == pytest.approx(menq.mod_reduc.values, rel=1e-4)


CURVE_MODELS = [
    name
    for name, model in MODELS.items()
    if model.quantity in ("g_over_gmax", "damping_pct") and "dong" not in name and default_set(name)
]


@given(
    st.sampled_from(CURVE_MODELS),
    st.floats(1, 5000),
    st.floats(1, 100),
    st.floats(0.2, 2),
    st.floats(0, 100),
    st.floats(0.001, 100),
)
def test_no_curve_is_unphysical(model, stress_kpa, cu, void_ratio, pi, frequency_hz):
    soil = {
        "mean_stress_kpa": stress_kpa,
        "cu": cu,
        "void_ratio": void_ratio,
        "plasticity_index_pct": pi,
        "frequency_hz": frequency_hz,
    }
    ordinary = {
        name: np.mean(typical_range(name)) for name in MODELS[model].inputs if name != "preparation_factor"
    }
    rows = NOWHERE.curve(ordinary | CHECK | soil, model=model).rows
    assert rows.shear_strain_pct.iloc[[0, -1]].tolist() == [0.0001, 10]
    for column in rows.filter(regex="^g_over_gmax(_low|_high)?$"):
        assert rows[column].between(0, 1).all()
        assert rows[column].is_monotonic_decreasing
    assert (rows.damping_pct_low >= 0).all()
    assert (rows.damping_pct_low <= rows.damping_pct_high).all()


@given(st.floats(0.5, 1e4))
def test_suction_inverts_water_content(suction_kpa):
    lu = {"theta_s": 0.48, "theta_a_max": 0.063, "alpha": 0.046, "N": 1.742, "M": 0.122}
    theta = dong2018.water_content(np.array([suction_kpa]), lu)
    assert dong2018.suction_at(theta, lu) == pytest.approx([suction_kpa], rel=1e-6)
