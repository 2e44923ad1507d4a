"""What TIP frames carry, the same from the beacon and from HRPT."""

from frames import hrpt
from frames.frame import Array
from tirosdr.catalogue import Catalogue
from tirosdr.decoders.reception import Reception
from tirosdr.satellites import Satellite


def add_tip_from_hrpt(
    reception: Reception, minors: Array, satellite: Satellite | None, catalogue: Catalogue
) -> None:
    """``minors`` is each HRPT frame's place in its major frame: 0, 1 or 2."""
    from tirosdr.decoders.tip import parity_summary

    reception.tip = hrpt.embedded_bytes(reception.frames[minors == 0]).reshape(-1, 104)
    reception.details["tip"] = parity_summary(reception.tip)
