"""The USCS group symbol (ASTM D2487) and soildb's classes. NaN marks what is not known."""

from math import isnan

from soildb.physics.grading import GRAVEL_MM
from soildb.soils.kinds import FINES_MM, GRANULAR_PLASTICITY_PCT, a_line_pct
from soildb.soils.scopes import CLASSES, TYPE_OF_SYMBOL

CLEAN_FINES_PCT = 5.0
# Indian and British symbols for intermediate plasticity lie below LL 50, in USCS's low groups.
_OTHER_SYMBOLS = {"CI": "CL", "MI": "ML", "OI": "OL"}


def standard_symbol(stated: str) -> str | None:
    """The USCS spelling of a stated symbol, or None if there is none."""
    parts = stated.upper().replace("/", "-").replace("–", "-").replace(" ", "").split("-")
    parts = [_OTHER_SYMBOLS.get(part, part) for part in parts]
    for symbol in ("-".join(parts), "-".join(reversed(parts))):
        if symbol in CLASSES:
            return symbol
    return None


def _fines_symbol(liquid_limit: float, plasticity_index: float) -> str | None:
    if plasticity_index < 4:
        return "MH" if liquid_limit >= 50 else "ML"
    if isnan(liquid_limit) or isnan(plasticity_index):
        return None
    is_clay = plasticity_index >= a_line_pct(liquid_limit) - 1e-9
    if liquid_limit >= 50:
        return "CH" if is_clay else "MH"
    if not is_clay:
        return "ML"
    return "CL" if plasticity_index > 7 else "CL-ML"


def _coarse_letter(gravel: float, sand: float, fines: float, d50_mm: float) -> str | None:
    if not isnan(gravel + sand):
        return "G" if gravel > sand else "S"
    if d50_mm > GRAVEL_MM:
        return "G"
    # With few fines the median grain is close to the median of the coarse fraction.
    return "S" if d50_mm > FINES_MM and (fines <= 12 or d50_mm < 0.5) else None


def _graded_symbol(letter: str, cu: float, cc: float) -> str | None:
    least_cu = 4 if letter == "G" else 6
    if cu < least_cu or cc < 1 or cc > 3:
        return letter + "P"
    if isnan(cu + cc):
        return None
    return letter + "W"


def uscs_symbol(
    gravel: float,
    sand: float,
    fines: float,
    d50_mm: float,
    cu: float,
    cc: float,
    liquid_limit: float,
    plasticity_index: float,
) -> str | None:
    """The group symbol by ASTM D2487's flow charts, with fractions and limits in %.

    None where the data do not settle it. Organic soils are not detected.
    """
    fines_symbol = _fines_symbol(liquid_limit, plasticity_index)
    if fines >= 50:
        return fines_symbol
    letter = _coarse_letter(gravel, sand, fines, d50_mm)
    if isnan(fines) or letter is None:
        return None
    graded_symbol = _graded_symbol(letter, cu, cc)
    if fines < 5:
        return graded_symbol
    if fines_symbol is None:
        return None
    if fines > 12:
        return f"{letter}C-{letter}M" if fines_symbol == "CL-ML" else letter + fines_symbol[0]
    if graded_symbol is None:
        return None
    return f"{graded_symbol}-{letter}{fines_symbol[0]}"


def soil_type(symbol: str | None, gravel: float, sand: float, fines: float, d50_mm: float) -> str | None:
    """Gravel, sand, silt or clay: from the symbol, or else the fractions in %, or else D50."""
    if symbol:
        return TYPE_OF_SYMBOL.get(symbol)
    if fines >= 50:
        return None
    if fines < 50 and not isnan(gravel + sand):
        return "gravel" if gravel > sand else "sand"
    if d50_mm > GRAVEL_MM:
        return "gravel"
    if d50_mm > FINES_MM:
        return "sand"
    return None


def fines_class(symbol: str | None, fines: float, plasticity_index: float) -> str | None:
    """Anbazhagan's two groups. A symbol stands in for a fines content that was not measured."""
    if fines <= CLEAN_FINES_PCT or (isnan(fines) and symbol in ("GW", "GP", "SW", "SP")):
        return "clean"
    has_fines = fines > CLEAN_FINES_PCT or bool(symbol)
    if has_fines and plasticity_index <= GRANULAR_PLASTICITY_PCT:
        return "with-fines"
    return None
