"""Makes seeds/public-sands.json from the public measurements: `make sets`."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import soildb
from soildb.fitting.bands import half_width_holding
from soildb.models.defaults import granular_gmax_mpa
from soildb.published.sets import SHIPPED, starting_set
from soildb.tables.folders import data_folder

CURVES = (
    "the curves of 17 studies, compiled by Oztoprak and Bolton (2013) and distributed in J. Charles's "
    "GgSANDnet (doi 10.5258/SOTON/D2101)"
)
MODULI = "659 moduli of 17 clean sands, compiled in khl-hamdaoui/Gmax_Prediction"
DAMPING = (
    "Wang and Stokoe (2022), as in the source of pyStrata, on the reference strain of granular-modulus. "
    "No measured damping was fitted"
)
# Gmax comes from the second collection alone: some of the first one's values are implausible.
COLLECTIONS = {"sand-curves": (CURVES, "g_over_gmax"), "sand-gmax": (MODULI, "ln gmax_mpa")}


def as_shipped(fit, credit):
    return replace(fit, version=SHIPPED, credit=credit, revision=None, basis=None, outliers=[])


def damping_on(modulus):
    """The published damping curve, tied to the shipped G/Gmax."""
    parameters = starting_set("granular-damping").parameters | modulus.parameters
    return soildb.ParameterSet(
        "granular-damping",
        "all",
        None,
        SHIPPED,
        parameters,
        ranges=modulus.ranges,
        fine_share=0.0,
        regressions=modulus.regressions,
        credit=DAMPING,
    )


def banded_on_other_studies(fit, database):
    """The sands of one compilation agree far better than laboratories and soils at large do."""
    specimens = database.rows("specimens")[["specimen_id", "sample_id"]]
    samples = database.rows("samples")[["sample_id", "source", "cu"]]
    tests = database.rows("tests")[["specimen_id", "mean_stress_kpa", "void_ratio", "gmax_mpa"]]
    moduli = tests.merge(specimens).merge(samples).dropna()
    predicted = granular_gmax_mpa(moduli, fit.values)
    half_width = half_width_holding("gmax_mpa", moduli.gmax_mpa.to_numpy(), predicted.to_numpy())
    basis = f"errors on {moduli.source.nunique()} other studies"
    return replace(fit, band={"half_width": half_width, "basis": basis})


def fitted_sets(data, scratch):
    sets, databases = {}, {}
    for folder, (credit, quantity) in COLLECTIONS.items():
        database = databases[folder] = soildb.open(Path(scratch, f"{folder}.db"))
        database.ingest(data / folder, calibrate=False)
        for fit in database.coefficients(version="unpooled"):
            if fit.rmse_of == quantity and not fit.flaw:
                sets[fit.model] = as_shipped(fit, credit)
    sets["granular-gmax"] = banded_on_other_studies(sets["granular-gmax"], databases["sand-curves"])
    return [*sets.values(), damping_on(sets["granular-modulus"])]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        text = json.dumps([each.to_dict() for each in fitted_sets(Path(sys.argv[1]), scratch)])
    short = json.loads(text, parse_float=lambda number: float(f"{float(number):.8g}"))
    lines = ",\n".join(json.dumps(entry) for entry in short)
    (data_folder("seeds") / f"{SHIPPED}.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")
