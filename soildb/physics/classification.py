"""The USCS group symbol (ASTM D2487) and soildb's classes. NaN marks what is not known."""

from math import isnan

from soildb.physics.grading import GRAVEL_MM
from soildb.soils.kinds import FINES_MM, GRANULAR_PLASTICITY_PCT
from soildb.soils.scopes import CLASSES, TYPE_OF_SYMBOL

CLEAN_FINES_PCT = 5.0
# Indian and British symbols for intermediate plasticity lie below LL 50, in USCS's low groups.
_OTHER_SYMBOLS = {"CI": "CL", "MI": "ML", "OI": "OL"}


def a_line_pct(liquid_limit_pct: float) -> float:
    return 0.73 * (liquid_limit_pct - 20)


def standard_symbol(stated: str) -> str | None:
    """The USCS spelling of a stated symbol, or None if there is none."""
    parts = stated.upper().replace("/", "-").replace("–", "-").replace(" ", "").split("-")
    parts = [_OTHER_SYMBOLS.get(part, part) for part in parts]
    return next((name for name in ("-".join(parts), "-".join(parts[::-1])) if name in CLASSES), None)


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


def uscs_symbol(
    gravel: float, sand: float, fines: float, d50_mm: float, cu: float, cc: float, ll: float, pi: float
) -> str | None:
    """Fractions and limits in %. None where the data do not settle it; organic soils are not detected."""
    fine = _fines_symbol(ll, pi)
    if fines >= 50:
        return fine
    letter = _coarse_letter(gravel, sand, fines, d50_mm)
    if isnan(fines) or letter is None:
        return None
    if fines > 12:
        return fine and (f"{letter}C-{letter}M" if fine == "CL-ML" else letter + fine[0])
    if cu < (4 if letter == "G" else 6) or cc < 1 or cc > 3:
        graded = letter + "P"
    elif isnan(cu + cc):
        return None
    else:
        graded = letter + "W"
    return graded if fines < 5 else fine and f"{graded}-{letter}{fine[0]}"


def soil_type(symbol: str | None, gravel: float, sand: float, fines: float, d50_mm: float) -> str | None:
    if symbol:
        return TYPE_OF_SYMBOL.get(symbol)
    if fines >= 50:
        return None
    if fines < 50 and not isnan(gravel + sand):
        return "gravel" if gravel > sand else "sand"
    return "gravel" if d50_mm > GRAVEL_MM else "sand" if d50_mm > FINES_MM else None


def fines_class(symbol: str | None, fines: float, pi: float) -> str | None:
    """Anbazhagan's two groups. A symbol stands in for a fines content that was not measured."""
    if fines <= CLEAN_FINES_PCT or (isnan(fines) and symbol in ("GW", "GP", "SW", "SP")):
        return "clean"
    return "with-fines" if (fines > CLEAN_FINES_PCT or symbol) and pi <= GRANULAR_PLASTICITY_PCT else None
