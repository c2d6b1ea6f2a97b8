"""Bytes into typed tables that remember where each cell stood."""
