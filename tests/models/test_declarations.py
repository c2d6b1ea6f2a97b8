"""A declaration that cannot work is refused, with the reason."""

from dataclasses import replace

import pytest

import soildb
from soildb.models import MODELS
from soildb.models.declaration import Parameter
from soildb.published.sets import starting_set
from soildb.tables.contracts import contract

MODEL = MODELS["kumar-gmax"]
(REGRESSION,) = MODEL.regressions


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: Parameter("a", 0), "spread above 0"),
        (lambda: Parameter("a", 1, positive=True), "lower limit above 0"),
        (lambda: replace(REGRESSION, response="gmax"), "not 'gmax'"),
        (lambda: replace(REGRESSION, inputs="cu"), "a tuple of column names"),
        (lambda: replace(MODEL, inputs=("mean_stress_kpa",)), "add void_ratio to its inputs"),
        (lambda: replace(MODEL, regressions=(REGRESSION, REGRESSION)), "a parameter twice"),
    ],
)
def test_a_declaration_that_contradicts_itself(declare, cause):
    with pytest.raises(soildb.SoilDBError, match=cause):
        declare()


def test_an_input_that_no_table_has(monkeypatch):
    monkeypatch.setitem(MODELS, "new", replace(MODEL, name="new", inputs=(*MODEL.inputs, "colour")))
    with pytest.raises(soildb.SoilDBError, match="new takes colour"):
        contract.__wrapped__("conditions")


def test_a_model_with_no_coefficients(monkeypatch):
    monkeypatch.setitem(MODELS, "new", replace(MODEL, name="new"))
    with pytest.raises(soildb.SoilDBError, match=r"seeds/published\.toml"):
        starting_set("new")
