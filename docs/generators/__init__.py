"""The parts of the manual that are made from the code. `docs/generate.py` runs them."""
