"""Pictures from the AVHRR's ten-bit counts, stretched to square pixels on the ground."""

from collections.abc import Callable, Iterator

import numpy as np

from frames import hrpt
from frames.frame import Array
from tirosdr import scan
from tirosdr.decoders.agreement import count_nearby
from tirosdr.decoders.reception import Reception
from tirosdr.products.enhance import despeckle, limits, stretch, to_bytes

SPECKLED_BELOW_DB = 11
DAYLIGHT_ALBEDO = 0.025
STRIP_ROWS = 64
ONE_GAIN = ([40, 1000], [0, 1])
TWO_GAINS = ([40, 500, 1000], [0, 0.25, 1])
"""Counts and nominal albedo. From NOAA-15 on, the solar channels give dark scenes finer steps."""


def avhrr_pictures(reception: Reception) -> Iterator[tuple[str, Array]]:
    rows = reception.rows
    noisy, missing = np.zeros(rows[-1] + 1, bool), np.ones(rows[-1] + 1, bool)
    snr_db = np.where(np.isnan(reception.snr_db), _snr_by_errors_db(reception.frames), reception.snr_db)
    noisy[rows], missing[rows] = snr_db < SPECKLED_BELOW_DB, False
    best_rows = rows[snr_db >= np.median(snr_db) - 3]
    red, near, thermal = (despeckle(reception.images[f"avhrr_{n}"], noisy) for n in (1, 2, 4))

    greys = stretch(np.arange(1024), *limits(thermal[best_rows])) ** 0.8
    yield "avhrr_infrared", _render(lambda strip: scan.to_ground(greys[thermal[strip]]), missing)

    two_gains = reception.satellite is None or "avhrr_3" not in reception.images
    albedo = np.interp(np.arange(1024), *(TWO_GAINS if two_gains else ONE_GAIN))
    most, brightest = albedo[np.clip(limits(near[best_rows], 90), 0, 1023).astype(int)]
    if most > DAYLIGHT_ALBEDO:
        levels = stretch(albedo, 0, brightest)
        yield (
            "avhrr_colour",
            _render(lambda strip: natural(levels[red[strip]], levels[near[strip]]), missing),
        )


def _snr_by_errors_db(frames: Array) -> Array:
    """Roughly, for frames from a file. Some files leave the auxiliary sync blank, which is not noise."""
    auxiliary = frames[:, hrpt.AUXILIARY_SYNC]
    errors = np.bitwise_count(auxiliary ^ hrpt.AUXILIARY_SYNC_WORDS).sum(axis=1) * auxiliary.any(axis=1)
    return np.interp(count_nearby(errors) / 9, [0, 0.2, 10, 80], [15, 8, 4, 0])


def _render(levels_of: Callable[[slice], Array], missing: Array) -> Array:
    """In strips, to bound the memory."""
    strips = (slice(start, start + STRIP_ROWS) for start in range(0, len(missing), STRIP_ROWS))
    picture = np.concatenate([to_bytes(levels_of(strip)) for strip in strips])
    picture[missing] = 0
    return picture


def natural(red: Array, near: Array) -> Array:
    """Plants are brighter in the near infrared than in red, water is darker, and cloud is alike in both."""
    red, near = scan.to_ground(red), scan.to_ground(near)
    land, water = np.maximum(near - red, 0), np.maximum(red - near, 0) * np.square(np.square(1 - red))
    bare = np.minimum(red / 0.3, 1) ** 2
    colours = (
        red + land * (0.8 * bare - 0.06) - 1.5 * water,
        red + land * (0.17 - 0.05 * bare) - 0.75 * water,
        red - land * (0.12 + 1.3 * bare) + 1.3 * water,
    )
    return np.sqrt(np.stack(colours, axis=-1).clip(0))
