"""The scan of MHS (NOAA KLM User's Guide appendix J, as pyorbital cites it). Its timing is unconfirmed."""

from tirosdr.model import Instrument, ScanGeometry

GEOMETRY = ScanGeometry(pixels=90, first_deg=-49.444, line_s=8 / 3, first_s=0, pixel_s=0.0185)
INSTRUMENT = Instrument("mhs", GEOMETRY)
