"""Finds the data folders, in an installed wheel or in a checkout."""

from functools import cache
from pathlib import Path
from typing import Literal


@cache
def data_folder(name: Literal["schemas", "migrations", "ingest", "seeds"]) -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parent / name
