"""The MTVZA scans a cone, so it has no cross-track geometry and is not located."""

from tirosdr.model import Instrument

INSTRUMENT = Instrument("mtvza", other_files=("mtvza_30.png",))
