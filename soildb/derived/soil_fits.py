"""Fits made once per sample, and made again only when the sample's points change."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from soildb.fitting.unsaturated import SoilFit
from soildb.tables.frames import row_hashes

SoilFits = dict[str, dict[str, Any]]
"""By sample id: `digest`, `parameters` (None if not fitted), `rmse` and `note`."""


def fit_soils(points: pd.DataFrame, fit: Callable[[pd.DataFrame], SoilFit], known: SoilFits) -> SoilFits:
    fits = {}
    columns = [name for name in points if name != "sample_id"]
    hashed = points.assign(hash=row_hashes(points, columns)).sort_values("hash")
    for sample_id, own in hashed.groupby("sample_id"):
        digest = f"{own['hash'].to_numpy().sum():016x}"
        if known.get(sample_id, {}).get("digest") == digest:
            fits[sample_id] = known[sample_id]
            continue
        try:
            fits[sample_id] = {"digest": digest, **asdict(fit(own))}
        except (ArithmeticError, ValueError) as error:
            fits[sample_id] = {
                "digest": digest,
                "parameters": None,
                "rmse": None,
                "note": f"not fitted: {error}",
            }
    return fits
