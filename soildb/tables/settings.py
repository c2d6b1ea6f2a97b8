"""The conventions that a laboratory may change. They are stored as revisions."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from soildb.errors import SoilDBError, choose

_LIMITS = {
    "representative_cycle": (1, 100_000),
    "max_pore_pressure_ratio": (0.0, 2.0),
    "small_strain_limit_pct": (1e-6, 0.01),
}


@dataclass(frozen=True)
class Settings:
    representative_cycle: int = 1
    max_pore_pressure_ratio: float = 0.3
    small_strain_limit_pct: float = 0.001

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        parsed: dict[str, Any] = {}
        for given, text in changes.items():
            name = choose("setting", given, _LIMITS)
            lowest, highest = _LIMITS[name]
            kind = type(lowest)
            try:
                parsed[name] = kind(str(text))
                if not lowest <= parsed[name] <= highest:
                    raise ValueError
            except ValueError:
                wanted = "whole number" if kind is int else "number"
                message = f"{name} must be a {wanted} from {lowest} to {highest}, not '{text}'."
                raise SoilDBError(message) from None
        return replace(self, **parsed)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
