"""AMSU-A's scan, timed at its first view (NOAA KLM User's Guide appendix J, as pyorbital cites it)."""

from tirosdr.model import Instrument, ScanGeometry

INSTRUMENT = Instrument("amsua", ScanGeometry(pixels=30, first_deg=-48.333, line_s=8, first_s=0, pixel_s=0.2))
