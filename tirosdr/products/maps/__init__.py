"""Composites on a map projection: one pass or several, as PNG and as GeoTIFF."""
