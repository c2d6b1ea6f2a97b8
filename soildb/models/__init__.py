"""The regressions, one module per paper. Strain is in %, stress in kPa, and Pa = 100 kPa unless said."""

from soildb.errors import choose
from soildb.models import anbazhagan2025, bayat2020, darendeli2001, dong2018, kumar, power_laws
from soildb.models.declaration import Model

_PAPERS = (anbazhagan2025, bayat2020, dong2018, kumar, darendeli2001, power_laws)
MODELS: dict[str, Model] = {model.name: model for paper in _PAPERS for model in paper.MODELS}


def find_model(name: str) -> Model:
    return MODELS[choose("model", name, MODELS)]
