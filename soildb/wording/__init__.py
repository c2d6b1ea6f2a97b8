"""Counts and lists, as a sentence has them."""

from collections.abc import Mapping, Sequence


def counted(number: int, noun: str) -> str:
    """Such as `1 test` or `1,200 tests`."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"


def listed(names: Sequence[str], most: int) -> str:
    """The first few, and an ellipsis if there are more."""
    if len(names) > most:
        return ", ".join([*names[:most], "…"])
    return ", ".join(names)


def listed_and_counted(names: Sequence[str], most: int) -> str:
    """Such as `A, B and 3 more`."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return ", ".join(names)


def per_table(counts: Mapping[str, int]) -> str:
    """Such as `1 sample, 12 tests`."""
    return ", ".join(counted(count, table.removesuffix("s")) for table, count in counts.items())
