"""The live pictures of the AVHRR, whichever link brings it."""

from collections.abc import Callable

import numpy as np

from dsp.arrays import Array
from tirosdr.instruments.avhrr.instrument import GEOMETRY
from tirosdr.products.preview.composites import composite_previews
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import Preview, from_frames

_BANDS = ("red", "near infrared", "1.6 or 3.7 µm", "11 µm", "12 µm")


def avhrr_previews(earth_view: Callable[[Array], Array], shows_3a: Callable[[Array], Array]) -> list[Preview]:
    """The functions take lines as rows of words. The first gives counts as (line, pixel, channel)."""

    def six_channels(words: Array) -> Array:
        counts, is_3a = earth_view(words)[:, :, [0, 1, 2, 2, 3, 4]].astype(np.float32), shows_3a(words)
        counts[is_3a, :, 3] = counts[~is_3a, :, 2] = counts[counts[:, :, 0] == 0] = np.nan
        return counts

    def by_name(store: FrameStore, rows: Array, _: Array) -> dict[str, Array]:
        planes = np.moveaxis(from_frames(six_channels)(store, rows), -1, 0)
        return dict(zip(("1", "2", "3a", "3b", "4", "5"), planes, strict=True))

    def channel(index: int) -> Preview:
        planes = from_frames(lambda words: earth_view(words)[:, :, index])
        return Preview(
            f"Channel {index + 1}, {_BANDS[index]}", "Sample along the scan", GEOMETRY.pixels, planes
        )

    return [*composite_previews("avhrr", by_name, GEOMETRY.pixels), *map(channel, range(len(_BANDS)))]
