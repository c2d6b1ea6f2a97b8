"""The numbers that a fit sees, and how they are grouped into curves, soils and sources."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

Level = Literal["sources", "soils"]
ENOUGH_GROUPS = 5


def _distinct(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with the inverse, without a sort."""
    is_present = np.bincount(codes) > 0
    return is_present.nonzero()[0], (is_present.cumsum() - 1)[codes]


def _no_codes() -> np.ndarray:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True)
class Observations:
    """`inputs` and `values` have an entry per observation, curve after curve; the rest one per curve.

    No curve is empty, and a response with one value per soil counts each as a curve. `soils` and `sources`
    are integer codes, which fits of single curves do without.
    """

    inputs: dict[str, np.ndarray]
    values: np.ndarray
    counts: np.ndarray
    soils: np.ndarray = field(default_factory=_no_codes)
    sources: np.ndarray = field(default_factory=_no_codes)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts

    def per_curve(self, values: np.ndarray) -> np.ndarray:
        """Sums over each curve's points."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def per_point(self, values: np.ndarray) -> np.ndarray:
        """Repeats each curve's value for its points."""
        return values.repeat(self.counts, axis=-1)

    def single_curves(self, keep: np.ndarray) -> "Observations":
        """The curves for which `keep` is true, without their soils and sources."""
        points = self.per_point(keep)
        inputs = {name: column[points] for name, column in self.inputs.items()}
        return Observations(inputs, self.values[points], self.counts[keep])

    @cached_property
    def groups(self) -> dict[Level, tuple[np.ndarray, np.ndarray]]:
        """For each level, its codes and each curve's position among them."""
        return {"sources": _distinct(self.sources), "soils": _distinct(self.soils)}

    def count(self, level: Level) -> int:
        return len(self.groups[level][0])

    @property
    def independent_level(self) -> Level | None:
        """The coarsest grouping with enough members to be left out one at a time."""
        return next((level for level in self.groups if self.count(level) >= ENOUGH_GROUPS), None)

    @cached_property
    def _group_orders(self) -> dict[Level, tuple[np.ndarray, np.ndarray]]:
        orders = {}
        for level, (codes, group) in self.groups.items():
            order = np.argsort(group, kind="stable")
            orders[level] = order, np.searchsorted(group[order], np.arange(len(codes)))
        return orders

    def per_group(self, level: Level, per_curve: np.ndarray) -> np.ndarray:
        """Sums along the first axis over each soil's, or each source's, curves."""
        order, starts = self._group_orders[level]
        return np.add.reduceat(per_curve[order], starts)

    @cached_property
    def source_of_soil(self) -> np.ndarray:
        """As positions in `groups`."""
        sources = np.zeros(self.count("soils"), dtype=int)
        sources[self.groups["soils"][1]] = self.groups["sources"][1]
        return sources
