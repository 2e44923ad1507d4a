"""Orbits, and where on the Earth each pixel lies."""
