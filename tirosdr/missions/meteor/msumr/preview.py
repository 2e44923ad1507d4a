"""The live pictures of the MSU-MR, whichever link brings it."""

from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.products.preview.composites import composite_previews
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import Preview

_MSUMR_BANDS = ("red", "near infrared", "1.7 µm", "3.8 µm", "11 µm", "12 µm")
_FIRST_THERMAL = 4


def msumr_counts(store: FrameStore, rows: Array) -> dict[str, Array]:
    """Return ten-bit counts of all six channels as (row, pixel), with NaN for what is missing."""
    words, present = store.words(rows)
    counts = np.full((len(rows), words.shape[1]), np.nan, np.float32)
    counts[present] = np.where(words, words, np.float32("nan"))
    return {str(n): each for n, each in enumerate(np.hsplit(counts, msumr.CHANNELS), 1)}


def _channel(number: int, store: FrameStore, rows: Array) -> Array:
    """Thermal counts rise with temperature, and cold cloud should be white."""
    counts = msumr_counts(store, rows)[str(number)][..., np.newaxis]
    return -counts if number >= _FIRST_THERMAL else counts


def msumr_previews(width: int) -> tuple[Preview, ...]:
    preview = partial(Preview, across="Sample along the scan", width=width)
    bands = enumerate(_MSUMR_BANDS, 1)
    channels = [preview(f"Channel {n}, {band}", planes=partial(_channel, n)) for n, band in bands]
    return (*composite_previews("msumr", lambda store, rows, _: msumr_counts(store, rows), width), *channels)
