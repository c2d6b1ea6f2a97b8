import numpy as np
import pandas as pd
import pytest
from deliveries import curves, deliver
from hypothesis import given
from hypothesis import strategies as st

import soildb
from soildb.models import MODELS, dong2018

NOWHERE = soildb.open("never-created.db")
CHECK = {
    "mean_stress_kpa": 200, "cu": 3, "relative_density_pct": 60, "void_ratio": 0.7, "d50_mm": 0.5,
    "fines_pct": 10, "shear_strain_pct": 0.05, "preparation": "wet_tamping", "kc": 0.75,
}  # fmt: skip
AT_100 = {"mean_stress_kpa": 100}
CLAY = AT_100 | {"plasticity_index_pct": 15, "shear_strain_pct": 0.1}
HOPI = {
    "lu_alpha_per_kpa": 0.046,
    "lu_n": 1.742,
    "lu_theta_a_max": 0.063,
    "volumetric_water_content": 0.3,
    "effective_stress_kpa": 50,
}

# Worked from the papers' equations, apart from this code. The last field changes the conditions above.
CHECK_VALUES = [
    ("anbazhagan2025-mean-curve", "published", "g_over_gmax", 0.54533, {"class": "clean"}),
    ("anbazhagan2025-mean-curve", "published", "g_over_gmax", 0.45232, {}),
    ("anbazhagan2025-gamma-ref", "published", "gamma_ref_pct", 0.047279, {}),
    ("anbazhagan2025-gamma-ref-density", "published", "gamma_ref_pct", 0.062522, {}),
    ("stokoe1999-gamma-ref", "published", "gamma_ref_pct", 0.087963, {}),
    ("menq2003-gamma-ref", "published", "gamma_ref_pct", 0.083283, {}),
    ("senetakis2013-gamma-ref", "published", "gamma_ref_pct", 0.060523, {}),
    ("wichtmann2013-gamma-ref", "published", "gamma_ref_pct", 0.068168, {}),
    ("chen2019-gamma-ref", "published", "gamma_ref_pct", 0.75756, {}),
    ("ishibashi-zhang1993", "published", "g_over_gmax", 0.52819, CLAY),
    ("bayat2020-gmax", "published", "gmax_mpa", 125.04, {}),
    ("bayat2020-gamma-ref", "published", "gamma_ref_pct", 0.057459, {}),
    ("bayat2020-modulus", "published", "g_over_gmax", 0.53042, {}),
    ("bayat2020-dmin", "published", "dmin_pct", 2.2139, {}),
    ("bayat2020-damping", "published", "damping_pct", 9.1148, {}),
    ("dong2018-modulus", "published", "g_over_gmax", 0.90272, HOPI),
    ("dong2018-xi", "published", "dong_xi", 1.674, HOPI),
    ("dong2018-eta", "published", "dong_eta", 0.0063, HOPI),
    ("dong2018-m", "published", "dong_m", 1.64884, HOPI),
    (
        "dong2018-water-content",
        None,
        "g_over_gmax",
        0.90272,
        HOPI | {"dong_xi": 1.674, "dong_eta": 0.0063, "dong_m": 1.64884},
    ),
    # αψ = 1 and N = 2 leave 1/√2 of the capillary water, of which Φ(2 − 10/12500) has not cavitated.
    (
        "lu2016",
        None,
        "volumetric_water_content",
        0.1 + 0.4 * 0.977207 / 2**0.5,
        {
            "lu_alpha_per_kpa": 0.1,
            "suction_kpa": 10,
            "lu_n": 2,
            "lu_m": 0.1,
            "lu_theta_a_max": 0.1,
            "porosity": 0.5,
        },
    ),
    ("kumar-gmax", "published", "gmax_mpa", 128.82, {}),
    ("kumar-gmax", "hardin1978", "gmax_mpa", 97.20, AT_100),
    ("kumar-damping", "published", "damping_pct", 3.0645, {}),
    ("hardin-gmax", "published", "gmax_mpa", 98.16, AT_100),
    ("hardin-gmax", "drnevich1978", "gmax_mpa", 98.16, AT_100),
    ("hardin-gmax", "iwasaki-tatsuoka1977-900", "gmax_mpa", 113.07, AT_100),
    ("hardin-gmax", "iwasaki-tatsuoka1977-850", "gmax_mpa", 106.87, AT_100),
    ("hardin-gmax", "iwasaki-tatsuoka1977-700", "gmax_mpa", 88.11, AT_100),
    ("hardin-gmax", "kokusho1980", "gmax_mpa", 105.74, AT_100),
    ("hardin-gmax", "hardin-richart1963", "gmax_mpa", 88.17, AT_100),
    ("hardin-gmax", "mallik-baidya2014-ennore", "gmax_mpa", 127.76, AT_100),
    ("hardin-gmax", "mallik-baidya2014-local", "gmax_mpa", 100.81, AT_100),
    ("hardin-gmax", "dutta-saride2014", "gmax_mpa", 98.17, AT_100),
    ("hardin-gmax", "kumar-achu2014", "gmax_mpa", 98.16, AT_100),
    ("darendeli2001-modulus", "published", "g_over_gmax", 0.34580, CLAY),
    ("darendeli2001-damping", "published", "damping_pct", 12.2652, CLAY),
]


@pytest.mark.parametrize(("model", "version", "column", "expected", "changes"), CHECK_VALUES)
def test_check_value(model, version, column, expected, changes):
    rows = NOWHERE.predict(CHECK | changes, model=model, version=version).rows
    assert rows[column][0] == pytest.approx(expected, rel=5e-4 if "darendeli" in model else 1e-4)


def test_every_model_from_a_paper_has_a_check_value():
    assert set(MODELS) - {model for model, *_ in CHECK_VALUES} == {"power-law-gmax"}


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
    if model.quantity in ("g_over_gmax", "damping_pct") and "dong" not in name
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
    rows = NOWHERE.curve(CHECK | soil, model=model).rows
    assert rows.shear_strain_pct.iloc[[0, -1]].tolist() == [0.0001, 10]
    for column in rows.filter(regex="^g_over_gmax(_low|_high)?$"):
        assert rows[column].between(0, 1).all() and rows[column].is_monotonic_decreasing
    assert (rows.damping_pct_low >= 0).all() and (rows.damping_pct_low <= rows.damping_pct_high).all()


@given(st.floats(0.5, 1e4))
def test_suction_inverts_water_content(suction_kpa):
    lu = {"theta_s": 0.48, "theta_a_max": 0.063, "alpha": 0.046, "N": 1.742, "M": 0.122}
    theta = dong2018.water_content(np.array([suction_kpa]), lu)
    assert dong2018.suction_at(theta, lu) == pytest.approx([suction_kpa], rel=1e-6)


def test_an_empty_database_predicts_from_the_shipped_sets_and_says_so():
    found = NOWHERE.predict(CHECK)
    assert [(used["model"], used["version"]) for used in found.used] == [
        ("menq2003-gamma-ref", "public-sands"),
        ("darendeli2001-damping", "published"),
        ("power-law-gmax", "public-sands"),
    ]
    assert found.rows.gmax_mpa_low[0] < found.rows.gmax_mpa[0] < found.rows.gmax_mpa_high[0]


def test_a_clay_gets_darendeli_whatever_sands_were_fitted(sands):
    clay = CHECK | {"plasticity_index_pct": 40, "fines_pct": 90}
    assert [(used["model"], used["version"]) for used in sands.predict(clay).used] == [
        ("darendeli2001-modulus", "published"),
        ("darendeli2001-damping", "published"),
    ]
    with pytest.raises(soildb.SoilDBError, match="plasticity_index_pct"):
        sands.curve({"mean_stress_kpa": 100}, soil_class="clay")


def test_rows_keep_their_order_and_get_what_their_inputs_allow(cli, tmp_path):
    (tmp_path / "c.csv").write_text(
        "id;p' (MPa);Cu;e;γ (-)\n007;0,2;3;;0,0005\nb;0,2;;0,7;\nc;2,5;3;0,7;0,0005\n", encoding="utf-8"
    )
    found = cli("predict", "c.csv", "--json").json
    assert [(row["id"], bool(row["g_over_gmax"]), bool(row["gmax_mpa"])) for row in found["rows"]] == [
        ("007", True, False),
        ("b", False, True),
        ("c", True, True),
    ]
    assert any(
        "Row 4: mean_stress_kpa 2500" in warning and "15 to 590" in warning for warning in found["warnings"]
    )
    assert any("Row 2: No gmax_mpa: it needs void_ratio" in warning for warning in found["warnings"])
    refused = cli("predict", "c.csv", "--model", "bayat2020-gmax")
    assert refused.status == 1 and "d50_mm" in refused.err


def test_either_modulus_follows_from_the_other():
    rows = pd.DataFrame([HOPI | {"gmax_mpa": 50}, HOPI | {"shear_modulus_mpa": 45.136}]).assign(
        shear_strain_pct=0.05
    )
    found = NOWHERE.predict(rows).rows
    assert found[["gmax_mpa", "shear_modulus_mpa"]].to_numpy() == pytest.approx(
        np.array([[50, 45.136]] * 2), rel=1e-4
    )


def test_a_suspect_set_is_flagged():
    found = NOWHERE.predict(CHECK, model="bayat2020-gmax", version="youn2008-toyoura")
    assert any("Suspect" in warning for warning in found.warnings)


def test_a_stored_sample_brings_its_properties_class_and_region(demo):
    found = soildb.open(demo.database).curve({"sample_id": "DEMO-2", "mean_stress_kpa": 100})
    assert (found.used[0]["class"], found.used[0]["region"]) == ("SP", "Demo")
    assert any("SYNTHETIC" in warning for warning in found.warnings)
    half = np.interp(-0.5, -found.rows.g_over_gmax, found.rows.shear_strain_pct)
    assert half == pytest.approx(0.07 * 2.94**-0.3, rel=0.1)


def test_a_fit_to_clays_does_not_answer_for_a_sand(db):
    rows = curves(soils=2, factor=3, d50_mm=None)
    deliver(db, rows)
    assert db.predict(CHECK).used[0]["version"] == 1
    deliver(db, rows.assign(uscs="CH"))
    assert db.predict(CHECK).used[0]["version"] == "public-sands"
    with pytest.raises(soildb.SoilDBError, match="plasticity_index_pct"):
        db.predict(CHECK | {"d50_mm": 0.002, "fines_pct": None}, model="darendeli2001-modulus")


def test_a_row_s_answer_does_not_depend_on_its_neighbours(db):
    rows = curves(soils=6).query("shear_strain_pct < 0.11")
    deliver(db, rows.assign(damping_pct=30 * rows.shear_strain_pct**0.5))
    alone, beside = (db.predict([CHECK, *more]).rows for more in ([], [CHECK | {"shear_strain_pct": 1}]))
    assert alone.damping_pct[0] == beside.damping_pct[0] and beside.damping_pct_from.nunique() == 2


def test_the_user_s_own_values_are_not_overwritten():
    found = NOWHERE.predict(
        CHECK | {"g_over_gmax": 0.4, "gmax_mpa": 50},
        model=["kumar-gmax", "bayat2020-gamma-ref", "menq2003-gamma-ref"],
        version="published",
    )
    row = found.rows.iloc[0]
    assert (row.given_g_over_gmax, row.given_gmax_mpa) == ("0.4", 50)
    assert [row.gmax_mpa, row.gamma_ref_pct] == pytest.approx([128.82, 0.057459], rel=1e-4)
    with pytest.raises(soildb.SoilDBError, match="Two of the models"):
        NOWHERE.predict(CHECK, model=["kumar-gmax", "hardin-gmax"])
