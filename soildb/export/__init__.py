"""Stored data and versions into pictures, reports and other programs' formats."""
