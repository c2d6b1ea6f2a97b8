"""Tells the height, diameter and density of a stage from those of the specimen as it was set up."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from soildb.readers.sheets import Sheet
from soildb.tables.frames import rounded

OF_STAGE = {
    "height_mm": "stage_height_mm",
    "diameter_mm": "stage_diameter_mm",
    "bulk_density_mg_m3": "stage_density_mg_m3",
}
STAGE_HINTS = {
    name: f" If it is that of one stage, head the column {of_stage}." for name, of_stage in OF_STAGE.items()
}
IsStoredByStage = Callable[[str, pd.DataFrame], bool]
"""Whether the specimens of a sheet's frame have this size stored with their tests alone."""


def _changes_between_stages(name: str, all_sheets: list[Sheet]) -> bool:
    """Whether each test has one value, while some specimen has several."""
    parts = [
        sheet.frame.reindex(columns=["specimen_id", "test_id", name]).dropna(subset=name).drop_duplicates()
        for sheet in all_sheets
        if name in sheet.frame and "specimen_id" in sheet.frame
    ]
    if not parts:
        return False
    stated = pd.concat([part.astype({"test_id": object}) for part in parts], ignore_index=True)
    values = pd.Series(rounded(stated[name], 8))
    if (values.groupby(stated.test_id).nunique() > 1).any():
        return False
    return bool((values.groupby(stated.specimen_id).nunique() > 1).any())


def _hand_over(sheet: Sheet, name: str) -> None:
    """The file's column becomes the stage's."""
    of_stage = OF_STAGE[name]
    sheet.frame[of_stage] = sheet.frame[name]
    sheet.frame[name] = np.nan
    if name in sheet.positions:
        sheet.positions[of_stage] = sheet.positions.pop(name)
    if name in sheet.stated_units:
        sheet.stated_units[of_stage] = sheet.stated_units.pop(name)


def move_to_stages(all_sheets: list[Sheet], is_stored_by_stage: IsStoredByStage) -> None:
    """Gives the tests a size that changes between them."""
    has_specimen_sheet = any(sheet.table == "specimens" for sheet in all_sheets)
    for name, of_stage in OF_STAGE.items():
        needed = {name, "specimen_id", "test_id"}
        sheets = [sheet for sheet in all_sheets if needed <= set(sheet.frame) and of_stage not in sheet.frame]
        changes = bool(sheets) and _changes_between_stages(name, all_sheets)
        as_set_up: dict[str, float] = {}
        for sheet in sheets:
            frame = sheet.frame
            if not (changes or is_stored_by_stage(name, frame)):
                continue
            _hand_over(sheet, name)
            # A mass means nothing without the size that went with it, so the first stage's is kept.
            if changes and "mass_g" in frame and not has_specimen_sheet:
                as_set_up = frame.groupby("specimen_id")[of_stage].first().dropna().to_dict() | as_set_up
                frame[name] = frame.specimen_id.map(as_set_up).astype(float)
