"""Landsat's Thematic Mapper."""
