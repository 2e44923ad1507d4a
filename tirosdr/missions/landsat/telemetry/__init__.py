"""Landsat's S-band telemetry."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("landsat-telemetry", "Landsat telemetry", rank=90, live=False)
