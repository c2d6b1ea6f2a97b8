"""Files into revisions, and the curation of what is stored."""
