"""Curves as site response programs take them."""
