"""A small synthetic campaign, written as ordinary input files and ingested in two deliveries."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from soildb.database import Database
from soildb.demo.synthetic import raw_delivery
from soildb.errors import SoilDBError
from soildb.parameter_sets import ParameterSet
from soildb.results import Outcome

MODEL = "anbazhagan2025-gamma-ref"
_DELIVERIES = (range(1, 6), range(6, 13))


@dataclass(frozen=True)
class Demo:
    folder: Path
    database: Path
    outcomes: list[Outcome]
    sets: list[ParameterSet]

    def to_dict(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "database": str(self.database),
            "deliveries": [outcome.to_dict() for outcome in self.outcomes],
            "versions": [found.to_dict() for found in self.sets],
        }


def run_demo(folder: Path | None) -> Demo:
    if folder is None:
        names = (Path("soildb-demo" + f"-{number}" * (number > 1)) for number in count(1))
        folder = next(name for name in names if not name.exists())
    elif any(folder.glob("*")):
        raise SoilDBError(f"{folder} is not empty, and the demo overwrites nothing. Name a new folder.")
    path = folder / "demo.db"
    database, outcomes = Database(path, author="demo"), []
    for number, soils in enumerate(_DELIVERIES, 1):
        delivery = folder / f"delivery-{number}"
        delivery.mkdir(parents=True)
        for table, rows in raw_delivery(soils, seed=number).items():
            rows.to_csv(delivery / f"{table}.csv", index=False)
        outcomes.append(database.ingest(delivery, reason="Synthetic demonstration"))
    return Demo(
        folder, path, outcomes, database.coefficients(MODEL, version="published") + database.history(MODEL)
    )
