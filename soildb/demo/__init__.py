"""A small synthetic campaign to try soildb on."""
