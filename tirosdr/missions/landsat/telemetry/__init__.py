"""Landsat's S-band telemetry."""
