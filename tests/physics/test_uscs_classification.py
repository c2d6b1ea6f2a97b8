from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from soildb.physics import classification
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
    assert symbol in CLASSES
    assert (Scope(symbol).soil_type in ("silt", "clay")) == (fines >= 50)
