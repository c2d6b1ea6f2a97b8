"""One model's coefficients in one scope. Published sets and refits share this form."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict

from soildb.soils.scopes import Scope

Status = Literal["fitted", "held", "at-bound", "published"]

FITTING_METHOD = 2
"""Raise this when a change to the code moves fitted numbers: every scope then gets a new version."""

Reference = TypedDict("Reference", {"model": str, "class": str, "region": str | None, "version": int | str})
"""Names one parameter set."""


@dataclass(frozen=True)
class Coefficient:
    """`local_share` is the part of the information, 0 to 1, that came from the scope's own tests."""

    value: float
    stderr: float | None = None
    status: Status = "published"
    note: str | None = None
    local_share: float | None = None


@dataclass(frozen=True)
class ParameterSet:
    """`version` is a number for a refit and a name otherwise. docs/calibration.md explains each field."""

    model: str
    soil_class: str
    region: str | None
    version: int | str
    parameters: dict[str, Coefficient]
    n_tests: int | None = None
    n_soils: int | None = None
    n_sources: int | None = None
    rmse: float | None = None
    r2: float | None = None
    rmse_of: str | None = None
    synthetic: bool = False
    approved: bool = False
    parent: dict[str, Any] | None = None
    local_share: float | None = None
    evidence: dict[str, Any] | None = None
    band: dict[str, Any] | None = None
    ranges: dict[str, list[float]] = field(default_factory=dict)
    fine_share: float | None = None
    outliers: list[str] = field(default_factory=list)
    regressions: dict[str, dict[str, Any]] = field(default_factory=dict)
    basis: dict[str, Any] | None = None
    revision: int | None = None
    digest: str | None = None
    settings: dict[str, Any] | None = None
    code_version: str | None = None
    credit: str | None = None
    notes: list[str] = field(default_factory=list)
    flaw: str | None = None

    @property
    def values(self) -> dict[str, float]:
        return {name: coefficient.value for name, coefficient in self.parameters.items()}

    @property
    def scope(self) -> Scope:
        return Scope(self.soil_class, self.region or "")

    @property
    def fitting_method(self) -> int:
        """The edition of soildb's method that fitted it; 0 for a paper's set."""
        return (self.settings or {}).get("fitting_method", 0)

    @property
    def label(self) -> str:
        version = f"version {self.version}" if isinstance(self.version, int) else self.version
        label = f"{self.model}, {self.scope}, {version}"
        if self.synthetic:
            label += " (SYNTHETIC data)"
        if self.flaw:
            label += " (POOR FIT)"
        return label

    def summary(self) -> list[str]:
        """What the set rests on and how well it does, in sentences."""
        lines = [f"From {self.credit}."] if self.credit else []
        if self.n_soils is None:
            return lines
        counts = {"test": self.n_tests, "soil": self.n_soils, "source": self.n_sources}
        rests_on = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count)
        statistics = [
            f"{name} {value:.3g}"
            for name, value in (("RMSE", self.rmse), ("R²", self.r2))
            if value is not None
        ]
        lines.append(f"Fitted on {rests_on}: {', '.join(statistics)} in {self.rmse_of}.")
        if self.flaw:
            lines.append(f"{self.flaw} No other scope leans on it, and it answers only when it is named.")
        elif self.r2 is not None and self.r2 < -0.001:
            lines.append("R² is below zero: on these tests alone, a constant does better.")
        if self.parent:
            version = self.parent["version"]
            scope = Scope(self.parent["class"], self.parent["region"] or "")
            parent = f"version {version} of {scope}" if isinstance(version, int) else f"the {version} set"
            pooled = (
                f"Pooled toward {parent}; {100 * (self.local_share or 0):.0f} % of the information is local."
            )
            lines.append(f"The same tests and fit as {parent}." if self.parent.get("same_tests") else pooled)
        evidence = self.evidence or {}
        if evidence.get("rmse") is not None:
            others = {
                "published set": evidence["published_rmse"],
                f"published {evidence['yardstick']}": evidence["yardstick_rmse"],
            }
            beside = "".join(f"; {name} {value:.3g}" for name, value in others.items() if value is not None)
            lines.append(
                f"Leaving out each of {evidence['n_groups']} {evidence['left_out']}: "
                f"RMSE {evidence['rmse']:.3g}{beside}."
            )
        elif evidence.get("note"):
            lines.append(f"Error on new soils: {evidence['note']}.")
        if self.outliers:
            named = ", ".join(self.outliers[:8]) + ", …" * (len(self.outliers) > 8)
            lines.append(f"Far from the rest, and given little weight: {named}.")
        return lines

    def reference(self) -> Reference:
        return {"model": self.model, "class": self.soil_class, "region": self.region, "version": self.version}

    def moved_from(self, old: "ParameterSet | None") -> dict[str, Any]:
        before = old.values if old else {}
        coefficients = {
            name: {"old": before.get(name), "new": found.value, "stderr": found.stderr}
            for name, found in self.parameters.items()
            if found.stderr is not None
        }
        movement = {
            "synthetic": self.synthetic,
            "flaw": self.flaw,
            "from": old and old.reference(),
            "coefficients": coefficients,
        }
        return {**self.reference(), **movement}

    def to_dict(self) -> dict[str, Any]:
        rest = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "soil_class"}
        parameters = {name: vars(coefficient).copy() for name, coefficient in self.parameters.items()}
        return {**self.reference(), **rest, "parameters": parameters}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "ParameterSet":
        known = {item.name: stored[item.name] for item in fields(cls) if item.name in stored}
        parameters = {name: Coefficient(**entry) for name, entry in stored["parameters"].items()}
        known.update(soil_class=stored["class"], parameters=parameters)
        return cls(**known)
