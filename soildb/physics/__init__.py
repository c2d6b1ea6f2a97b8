"""Soil mechanics on plain arrays: phase relations, classification, RC and CTX reduction."""

from typing import TypeVar

import numpy as np

Values = TypeVar("Values", float, np.ndarray)
"""For the equations that are also used on single numbers."""


class ReductionError(ValueError):
    """A record from which no honest number can be had. The message says why."""
