"""Soil mechanics on plain arrays: phase relations, classification, RC and CTX reduction."""


class ReductionError(ValueError):
    """A record from which no honest number can be had. The message says why."""
