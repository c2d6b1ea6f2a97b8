"""Stale scopes into new versions, and the audit of old ones."""
