"""Landsat's Multispectral Scanner."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("landsat-mss", "Landsat MSS", rank=80, live=False)
