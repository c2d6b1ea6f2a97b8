from math import nan

import numpy as np
import pytest
from deliveries import write
from hypothesis import given
from hypothesis import strategies as st

from soildb.physics import classification, grading
from soildb.soils.scopes import CLASSES, Scope


# Gravel, sand, fines, Cu, Cc, LL and PI, against ASTM D2487's flow charts.
@pytest.mark.parametrize(
    ("soil", "symbol"),
    [
        ((70, 28, 2, 4, 1, nan, nan), "GW"),
        ((70, 28, 2, 9, 3.5, nan, nan), "GP"),
        ((10, 88, 2, 6, 3, nan, nan), "SW"),
        ((10, 88, 2, 5.9, 2, nan, nan), "SP"),
        ((49, 49, 2, 2, nan, nan, nan), "SP"),
        ((10, 88, 2, 8, nan, nan, nan), None),
        ((0, 95, 5, 2, 1, nan, 0), "SP-SM"),
        ((0, 88, 12, 7, 2, 30, 15), "SW-SC"),
        ((60, 32, 8, 7, 2, 22, 5), "GW-GC"),
        ((0, 92, 8, 2, 1, nan, nan), None),
        ((0, 70, 30, nan, nan, 22, 6), "SC-SM"),
        ((50, 20, 30, nan, nan, 60, 20), "GM"),
        ((0, 51, 49, nan, nan, 40, 20), "SC"),
        ((0, 50, 50, nan, nan, 40, 20), "CL"),
        ((0, 5, 95, nan, nan, 40, 14), "ML"),
        ((0, 5, 95, nan, nan, 25, 7), "CL-ML"),
        ((0, 5, 95, nan, nan, 50, 22), "CH"),
        ((0, 5, 95, nan, nan, 70, 30), "MH"),
    ],
)
def test_uscs_symbol(soil, symbol):
    assert classification.uscs_symbol(*soil[:3], nan, *soil[3:]) == symbol


@given(
    st.floats(0, 100),
    st.floats(0, 1),
    st.floats(1, 100),
    st.floats(0.1, 10),
    st.floats(10, 120),
    st.floats(0, 1),
)
def test_a_complete_description_always_has_a_symbol_of_the_right_type(fines, share, cu, cc, ll, plastic):
    gravel, sand = (100 - fines) * share, (100 - fines) * (1 - share)
    symbol = classification.uscs_symbol(gravel, sand, fines, nan, cu, cc, ll, ll * plastic)
    assert symbol in CLASSES and (Scope(symbol).soil_type in ("silt", "clay")) == (fines >= 50)


def test_a_log_linear_grading_has_its_closed_form():
    found = grading.summarise(np.array([10, 1, 0.1, 0.01]), np.array([100, 200 / 3, 100 / 3, 0]))
    assert (found["d50_mm"], found["cu"], found["cc"]) == pytest.approx((10**-0.5, 10**1.5, 10**-0.3))
    assert found["fines_pct"] == pytest.approx(100 * np.log10(7.5) / 3)
    assert np.isnan(grading.summarise(np.array([0.063, 2]), np.array([20.0, 90]))["cu"])


def test_derived_values_are_told_from_stated_ones(either):
    delivery = write(
        "d",
        samples="""
            sample_id,specific_gravity,e_max,e_min,sand_pct,fines_pct,d50_mm,cu,LL,PL
            clean,2.65,0.9,0.5,97,3,0.3,2,,
            silty,,,,70,30,,,25,22
            fat,,,,5,95,,,60,25
            coarse,,,,,,6,,,
            unknown,,,,,,,,,
        """,
        specimens="specimen_id,sample_id,diameter_mm,height_mm,mass_g,water_content_pct\nP,clean,50,100,350,15\n",
    )
    assert either.ingest(delivery, calibrate=False).findings == []
    assert either.rows("samples").classes.tolist() == [
        ["all", "sand", "SP", "clean"],
        ["all", "sand", "SM", "with-fines"],
        ["all", "clay", "CH"],
        ["all", "gravel"],
        ["all"],
    ]
    specimen = either.rows("specimens").iloc[0]
    from_phase_relations = {
        "dry_density_mg_m3": 1.55003,
        "void_ratio": 0.70964,
        "saturation_pct": 56.014,
        "relative_density_pct": 47.589,
    }
    assert specimen[list(from_phase_relations)].to_dict() == pytest.approx(from_phase_relations, rel=1e-4)
    assert set(specimen.derived) == {*from_phase_relations, "bulk_density_mg_m3"}
