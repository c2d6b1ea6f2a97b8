"""Results that are slow to work out, and so are stored. Their keys are those of the stored JSON."""

from typing import NotRequired, TypedDict

Problem = tuple[str, str]
"""The rule and the message of a finding about a record."""


class ReducedCycle(TypedDict):
    """One loop of a triaxial record. Its readings are counted from 0 in time order, both ends included."""

    step: int
    cycle: int
    axial_strain_max_pct: float
    axial_strain_min_pct: float
    deviator_max_kpa: float
    deviator_min_kpa: float
    damping_pct: float
    pore_pressure_ratio: float
    first_reading: int
    last_reading: int
    strain_origin_pct: float
    deviator_origin_kpa: float


class ReducedStep(TypedDict):
    """One step of a resonant column test, with what its sweep and its decay gave."""

    step: int
    resonant_frequency_hz: NotRequired[float]
    damping_half_power_pct: NotRequired[float]
    damping_decay_pct: NotRequired[float]


class CyclesToFailure(TypedDict):
    """Either is None if the record ends before it."""

    cycles_to_ru95: int | None
    cycles_to_5pct_strain: int | None


class Reduction(TypedDict):
    """What one test's raw record gives."""

    steps: NotRequired[list[ReducedStep]]
    problems: list[Problem]
    cycles: NotRequired[list[ReducedCycle]]
    summary: NotRequired[CyclesToFailure]


class StoredSoilFit(TypedDict):
    """A fit to one sample's points, whose hash is `digest`. If it has no `parameters`, `note` says why."""

    digest: str
    parameters: dict[str, float] | None
    rmse: float | None
    note: str | None


SoilFits = dict[str, StoredSoilFit]
"""By sample id."""
