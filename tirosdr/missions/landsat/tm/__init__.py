"""Landsat's Thematic Mapper."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("landsat-tm", "Landsat TM", rank=70, live=False)
