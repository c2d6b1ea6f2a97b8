"""The only layer that speaks SQL. Everything here runs on both SQLite and PostgreSQL."""
