"""TOVPIX has the MSU interpolated to the footprints of HIRS (O'Brien, 1985)."""

from tirosdr.instruments.hirs.instrument import GEOMETRY
from tirosdr.model import Instrument

INSTRUMENT = Instrument("tovpix", GEOMETRY)
