"""Files into revisions."""
