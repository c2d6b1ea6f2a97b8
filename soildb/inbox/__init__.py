"""Ingests what is dropped in a folder."""
