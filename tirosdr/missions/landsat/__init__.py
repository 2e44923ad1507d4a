"""Landsat 4 and 5."""
