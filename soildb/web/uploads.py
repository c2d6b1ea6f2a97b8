"""Holds uploaded files under names that cannot leave their folder."""

import re
import secrets
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from fastapi import UploadFile

from soildb.errors import NotFoundError, SoilDBError, choose
from soildb.readers import profiles

_KEPT_SECONDS, _MOST_KEPT = 3600, 50


def safe_name(name: str | None) -> str:
    base = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name or "")[-1]).strip(". ")
    is_device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", base)
    return "_" * bool(is_device) + (base.encode(errors="replace")[-150:].decode(errors="ignore") or "upload")


def reading_options(
    profile: str | None,
    values: list[str],
    units: list[str],
    decimal: str | None,
    encoding: str | None,
    replace: bool,
) -> dict[str, Any]:
    """Only a shipped profile may be named: on the command line a profile may be a path."""

    def pairs(texts: list[str]) -> dict[str, str]:
        lines = [line.strip() for text in texts for line in text.splitlines() if line.strip()]
        if malformed := [line for line in lines if "=" not in line]:
            raise SoilDBError(f"'{malformed[0]}' is not NAME=VALUE.")
        return {name.strip(): value.strip() for name, _, value in (line.partition("=") for line in lines)}

    return {
        "profile": choose("profile", profile, profiles.shipped()) if profile else None,
        "values": pairs(values),
        "units": pairs(units),
        "decimal": decimal or None,
        "encoding": encoding or None,
        "replace": replace,
    }


class Uploads:
    """A delivery stays here between its check and its acceptance."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="soildb-uploads-", ignore_cleanup_errors=True)
        self._held: dict[str, tuple[float, list[Path], dict[str, Any]]] = {}

    def hold(self, files: list[UploadFile], options: dict[str, Any]) -> str:
        for age, (key, (since, *_)) in enumerate(reversed(list(self._held.items()))):
            if age >= _MOST_KEPT or time.monotonic() - since > _KEPT_SECONDS:
                self.drop(key)
        key, paths = secrets.token_hex(16), []
        for number, file in enumerate(files):
            paths.append(Path(self._folder.name, key, str(number), safe_name(file.filename)))
            paths[-1].parent.mkdir(parents=True)
            with paths[-1].open("wb") as target:
                shutil.copyfileobj(file.file, target)
        self._held[key] = (time.monotonic(), paths, options)
        return key

    def get(self, key: str) -> tuple[list[Path], dict[str, Any]]:
        if key not in self._held:
            raise NotFoundError("This upload was accepted already, or has expired. Upload the files again.")
        return self._held[key][1:]

    def drop(self, key: str) -> None:
        if self._held.pop(key, None):
            shutil.rmtree(Path(self._folder.name, key), ignore_errors=True)

    def close(self) -> None:
        self._folder.cleanup()
