"""Answers from what is stored and published."""
