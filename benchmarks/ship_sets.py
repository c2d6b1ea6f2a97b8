"""Makes seeds/public-sands.json from the public measurements: `make sets`."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import soildb
from soildb.published.sets import SHIPPED
from soildb.tables.folders import data_folder

CURVES = (
    "169 curves of 17 studies, compiled by Oztoprak and Bolton (2013) and distributed in J. Charles's "
    "GgSANDnet (doi 10.5258/SOTON/D2101)"
)
MODULI = "659 moduli of 17 clean sands, compiled in khl-hamdaoui/Gmax_Prediction"
# Gmax comes from the second collection alone: some of the first one's values are implausible.
COLLECTIONS = {"sand-curves": (CURVES, "g_over_gmax"), "sand-gmax": (MODULI, "ln gmax_mpa")}


def fitted_sets(data: Path) -> list[dict]:
    sets = []
    for folder, (credit, quantity) in COLLECTIONS.items():
        with tempfile.TemporaryDirectory() as scratch:
            for found in soildb.open(Path(scratch, "soil.db")).ingest(data / folder).new_versions:
                if found.soil_class == "all" and found.rmse_of == quantity:
                    named = replace(
                        found, version=SHIPPED, credit=credit, revision=None, basis=None, outliers=[]
                    )
                    sets.append(named.to_dict())
    return sets


if __name__ == "__main__":
    short = json.loads(
        json.dumps(fitted_sets(Path(sys.argv[1]))), parse_float=lambda text: float(f"{float(text):.8g}")
    )
    lines = ",\n".join(json.dumps(entry) for entry in short)
    (data_folder("seeds") / f"{SHIPPED}.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")
