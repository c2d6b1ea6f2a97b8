"""The conventions that a laboratory may change. They are stored as revisions."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from soildb.errors import SoilDBError, choose

_LIMITS = {
    "representative_cycle": (1, 100_000),
    "max_pore_pressure_ratio": (0.0, 2.0),
    "small_strain_limit_pct": (1e-6, 0.01),
    "equivalent_radius_ratio": (0.5, 1.0),
}


def _parsed(name: str, given: object) -> int | float:
    lowest, highest = _LIMITS[name]
    is_whole = isinstance(lowest, int)
    wanted = "whole number" if is_whole else "number"
    refusal = SoilDBError(f"{name} must be a {wanted} from {lowest} to {highest}, not '{given}'.")
    try:
        value = int(str(given)) if is_whole else float(str(given))
    except ValueError:
        raise refusal from None
    if not lowest <= value <= highest:
        raise refusal
    return value


@dataclass(frozen=True)
class Settings:
    """How records become curves."""

    representative_cycle: int = 1
    """The cycle that stands for its load step on a curve."""
    max_pore_pressure_ratio: float = 0.3
    """A point with a higher r_u is softened, and enters no modulus fit."""
    small_strain_limit_pct: float = 0.001
    """The largest shear strain at which a point may give Gmax or Dmin."""
    equivalent_radius_ratio: float = 0.79
    """The part of a solid specimen's radius at which a rotation is turned into strain."""

    def changed(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with these values, which may be given as text."""
        parsed: dict[str, Any] = {}
        for spelling, given in changes.items():
            name = choose("setting", spelling, _LIMITS)
            parsed[name] = _parsed(name, given)
        return replace(self, **parsed)

    def to_dict(self) -> dict[str, int | float]:
        return asdict(self)
