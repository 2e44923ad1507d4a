"""The SSU's scan, from NESS 107 section 4.3 and table 3-2 of its appendix C."""

from tirosdr.model import Instrument, ScanGeometry

GEOMETRY = ScanGeometry(pixels=8, first_deg=-35, line_s=32, first_s=2, pixel_s=4)
INSTRUMENT = Instrument("ssu", GEOMETRY, ("tables/ssu_*.csv",))
