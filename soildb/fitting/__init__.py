"""Arrays into coefficients."""
