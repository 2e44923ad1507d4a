"""APT's two videos as an imager: the AVHRR's samples, averaged in zones (NESS 95 appendix B)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tirosdr.instruments.avhrr.instrument import CHANNELS, GEOMETRY
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.model import Array, DecodedLink, Extent
from tirosdr.products.imagers import VIDEOS, Imager

if TYPE_CHECKING:
    from tirosdr.products.imagery import Imagery


class AptVideo(Imager):
    """APT has a swath only if it is calibrated, so these hooks read its lines instead."""

    def samples(self, count: int) -> Array:
        """Return the middle of the AVHRR samples that were averaged into each word."""
        places, first = [], 0
        for words, samples in apt.ZONES:
            step = samples / words
            if step == 1.5:  # A, B and C give (A + B) / 2 and (B + C) / 2.
                places.append(first + 0.5 + np.arange(words) + np.arange(words) // 2)
            else:  # Of three samples, the last is left out.
                places.append(first + step * np.arange(words) + (0.5 if step == 3 else (step - 1) / 2))
            first += samples
        return np.concatenate(places)

    def extent(self, decoded: DecodedLink) -> Extent | None:
        return Extent(0, len(decoded.frames)) if decoded.link == "apt" else None

    def coast_images(self, decoded: DecodedLink) -> Iterator[tuple[Array, Array]]:
        for half in decoded.frames.reshape(len(decoded.frames), 2, -1)[:, :, apt.IMAGE].swapaxes(0, 1):
            yield np.nan_to_num(half), np.isfinite(half)

    def own_imagery(self, decoded: DecodedLink) -> "Imagery":
        from tirosdr.missions.noaa.apt.imagery import apt_imagery

        return apt_imagery(decoded, self)


INSTRUMENT = AptVideo(
    "apt",
    # Half B is from the scan after half A's, a third of a line further on. Both are placed midway.
    GEOMETRY._replace(line_s=0.5, first_s=0.092),
    ("pictures/apt_[ab].png", "pictures/apt_colour.png"),
    coast_channels=VIDEOS,
    title="APT",
    channels=CHANNELS,
    by_day=("a", "b", "colour", "mcir", "thermal"),
    by_night=("a", "b", "mcir", "thermal"),
    at_dusk=("a", "b", "colour", "mcir", "thermal"),
    at_best=("2", "3b", "4"),
    own_inputs=dict.fromkeys(VIDEOS, "APT's videos"),
)
