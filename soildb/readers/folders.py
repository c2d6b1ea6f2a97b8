"""Which files a submission holds, in what order, and under what names."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from soildb.errors import NotFoundError
from soildb.findings import Finding

DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".dat", ".ags", ".gds", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")


def is_stray(path: Path) -> bool:
    """Hidden files, the lock files of Excel and LibreOffice, and what a rejected delivery has beside it."""
    name = path.name.casefold()
    return (
        name.startswith((".", "~$")) or name in ("thumbs.db", "desktop.ini") or name.endswith(".findings.txt")
    )


def _in_natural_order(paths: list[Path]) -> list[Path]:
    """Files whose names differ only in numbers change places, so that `step2` comes before `step10`."""
    places_of_series: dict[tuple[Path, str], list[int]] = {}
    for place, path in enumerate(paths):
        series = (path.parent, re.sub("[0-9]+", "0", path.name.casefold()))
        places_of_series.setdefault(series, []).append(place)
    ordered = list(paths)
    for places in places_of_series.values():
        members = sorted((paths[place] for place in places), key=_natural_key)
        for place, path in zip(places, members, strict=True):
            ordered[place] = path
    return ordered


def _natural_key(path: Path) -> str:
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), path.name)


def list_files(
    paths: Iterable[str | os.PathLike[str]], findings: list[Finding]
) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was asked for by name."""
    for path in _in_natural_order([Path(path) for path in paths]):
        if not path.exists():
            raise NotFoundError(f"There is no file or folder {path}.")
        if not path.is_dir():
            yield path, True
            continue
        for inside in sorted((entry for entry in path.iterdir() if not is_stray(entry)), key=_natural_key):
            if inside.is_file() and inside.suffix.casefold() in (*DATA_SUFFIXES, ".txt"):
                yield inside, False
            else:
                what = (
                    "a folder inside the delivery"
                    if inside.is_dir()
                    else "not a kind of file that holds tables"
                )
                findings.append(
                    Finding("warning", "skipped", f"this is {what}, so it was not read.", inside.name)
                )


def distinct_names(paths: list[Path]) -> dict[Path, str]:
    """Each file's name, with as many of its folders as it takes to tell it from a namesake."""
    in_full = {path: Path(os.path.abspath(path)).parts for path in paths}
    namesakes = defaultdict(set)
    for path, parts in in_full.items():
        namesakes[path.name].add(parts)
    names = {}
    for path, parts in in_full.items():
        depth = 1
        while any(other[-depth:] == parts[-depth:] for other in namesakes[path.name] - {parts}):
            depth += 1
        names[path] = "/".join(parts[-depth:]).encode(errors="replace").decode()
    return names
