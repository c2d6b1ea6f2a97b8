"""What the Python API returns. `to_dict()` gives what the command prints with `--json`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

from soildb.findings import Finding
from soildb.parameter_sets import ParameterSet
from soildb.site_response.formats import layers_of, write_layers

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""


def no_progress(task: str, done: int, total: int) -> None:
    """The default `Progress`."""


def per_table(counts: dict[str, int]) -> str:
    """Such as `1 sample, 12 tests`."""
    return ", ".join(
        f"{count:,} {name.removesuffix('s') if count == 1 else name}" for name, count in counts.items()
    )


class Suspect(TypedDict):
    """A test that is stored, but enters no fit until it is confirmed."""

    test_id: str
    reason: str


@dataclass
class Outcome:
    """The result of checking or changing the database. `revision` is None when nothing was stored."""

    accepted: bool = True
    revision: int | None = None
    added: dict[str, int] = field(default_factory=dict)
    withdrawn: dict[str, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    new_versions: list[ParameterSet] = field(default_factory=list)
    moved: list[dict[str, Any]] = field(default_factory=list)
    not_fitted: list[dict[str, Any]] = field(default_factory=list)
    changes: list[dict[str, Any]] = field(default_factory=list)
    columns: list[dict[str, Any]] = field(default_factory=list)
    skipped_samples: list[str] = field(default_factory=list)
    suspects: list[Suspect] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "findings": [finding.to_dict() for finding in self.findings],
            "new_versions": [new.reference() | {"synthetic": new.synthetic} for new in self.new_versions],
        }


@dataclass
class Prediction:
    """Predicted rows, the parameter sets behind them, and what to be wary of."""

    rows: pd.DataFrame
    used: list[dict[str, Any]]
    warnings: list[str]
    row_numbers: list[int]

    def to_dict(self) -> dict[str, Any]:
        from soildb.tables.frames import to_records

        return {"rows": to_records(self.rows), "used": self.used, "warnings": self.warnings}

    def to_pystrata(self, unit_weight_kn_m3: float = 18.0, bound: str = "mean") -> list[Any]:
        """One `pystrata.site.SoilType` per layer of a `curve` result."""
        return [layer.to_pystrata(unit_weight_kn_m3) for layer in layers_of(self.rows, bound)]

    def to_text(self, format: str, bound: str = "mean") -> str:
        """A `curve` result as a site response program takes it."""
        return write_layers(layers_of(self.rows, bound), format)
