"""The MSU's scan, from NESS 107 section 4.2. Of three step times printed, 1.84 s is in both memoranda."""

from tirosdr.model import Instrument, ScanGeometry

GEOMETRY = ScanGeometry(pixels=11, first_deg=-47.35, line_s=25.6, first_s=0.98, pixel_s=1.84)
INSTRUMENT = Instrument("msu", GEOMETRY, ("tables/msu_*.csv",))
