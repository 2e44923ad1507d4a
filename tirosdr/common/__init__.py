"""Helpers that know nothing of satellites: files, TOML tables, worker processes and units."""
