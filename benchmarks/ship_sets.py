"""Makes seeds/public-sands.json from the public measurements: `make sets`."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import soildb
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


def fitted_sets(data):
    sets = {}
    for folder, (credit, quantity) in COLLECTIONS.items():
        with tempfile.TemporaryDirectory() as scratch:
            database = soildb.open(Path(scratch, "soil.db"))
            database.ingest(data / folder, calibrate=False)
            for fit in database.coefficients(version="unpooled"):
                if fit.rmse_of == quantity and not fit.flaw:
                    sets[fit.model] = as_shipped(fit, credit)
    return [*sets.values(), damping_on(sets["granular-modulus"])]


if __name__ == "__main__":
    text = json.dumps([each.to_dict() for each in fitted_sets(Path(sys.argv[1]))])
    short = json.loads(text, parse_float=lambda number: float(f"{float(number):.8g}"))
    lines = ",\n".join(json.dumps(entry) for entry in short)
    (data_folder("seeds") / f"{SHIPPED}.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")
