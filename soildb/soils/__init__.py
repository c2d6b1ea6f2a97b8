"""Soil classes, regions and kinds: what a fit is for."""
