"""Reduction method 1, of release 1.0. It is frozen: change no number that it gives.

`verify` reduces raw records again, so a version that was fitted on this method's results needs it.
"""
