"""Landsat's Multispectral Scanner."""
