"""What people look at. Pictures are in the order sent, so a northbound pass is upside down."""

from collections.abc import Iterator

import numpy as np

from frames.frame import Array
from tirosdr.decoders.reception import Reception
from tirosdr.products.apt_pictures import apt_pictures
from tirosdr.products.avhrr_pictures import avhrr_pictures

SOUNDER_BELOW_PIXELS = 200


def pictures(reception: Reception) -> Iterator[tuple[str, Array]]:
    """Each picture's name and pixels, for whatever the link carried."""
    if "avhrr_4" in reception.images:
        yield from avhrr_pictures(reception)
    elif "apt" in reception.images:
        yield from apt_pictures(reception)
    elif reception.tip is not None:
        yield "tip_frames", _tip_frames(reception)
    for name, swath in reception.swaths.items():
        if swath.quality.shape[1] < SOUNDER_BELOW_PIXELS:
            from tirosdr.products.sheet import sheet  # Its fonts take a while to load.

            if (picture := sheet(swath, reception)) is not None:
                yield name, picture


def _tip_frames(reception: Reception) -> Array:
    """One row per frame and one column per byte, so that counters, instruments and gaps stand out."""
    image = np.zeros((reception.rows[-1] + 1, reception.frames.shape[1]), np.uint8)
    image[reception.rows] = reception.frames
    return image.repeat(8, axis=1).repeat(max(min(400 // len(image), 8), 1), axis=0)
