"""The scan of HIRS, from NESS 107 table 4-7. Table 3-2 of its appendix C misprints ``first_s`` as 0.5."""

from tirosdr.model import Instrument, ScanGeometry

GEOMETRY = ScanGeometry(pixels=56, first_deg=-49.5, line_s=6.4, first_s=0.05, pixel_s=0.1)
INSTRUMENT = Instrument("hirs", GEOMETRY, ("tables/hirs_*.csv",))
