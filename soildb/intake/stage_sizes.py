"""Tells the height, diameter and density of a stage from those of the specimen as it was set up."""

import pandas as pd

from soildb.readers.sheets import Sheet
from soildb.tables.frames import rounded

OF_STAGE = {
    "height_mm": "stage_height_mm",
    "diameter_mm": "stage_diameter_mm",
    "bulk_density_mg_m3": "stage_density_mg_m3",
}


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


def move_to_stages(all_sheets: list[Sheet]) -> dict[Sheet, set[str]]:
    """Gives the tests a size that changes between them. Returns the columns that describe no specimen."""
    moved: dict[Sheet, set[str]] = {sheet: set() for sheet in all_sheets}
    has_specimen_sheet = any(sheet.table == "specimens" for sheet in all_sheets)
    for name, of_stage in OF_STAGE.items():
        if not _changes_between_stages(name, all_sheets):
            continue
        as_set_up: dict[str, float] = {}
        for sheet in all_sheets:
            frame = sheet.frame
            if not {name, "specimen_id", "test_id"} <= set(frame) or of_stage in frame:
                continue
            frame[of_stage] = frame[name]
            if name in sheet.positions:
                sheet.positions[of_stage] = sheet.positions[name]
            # A mass means nothing without the size that went with it, so the first stage's is kept.
            if "mass_g" in frame and not has_specimen_sheet:
                as_set_up = frame.groupby("specimen_id")[name].first().dropna().to_dict() | as_set_up
                frame[name] = frame.specimen_id.map(as_set_up).astype(float)
            else:
                moved[sheet].add(name)
    return moved
