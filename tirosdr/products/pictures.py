"""What people look at. Pictures are in the order sent, so a northbound pass is upside down."""

from collections.abc import Iterator

import numpy as np

from frames import apt
from frames.frame import Array
from tirosdr.decoders import apt_telemetry
from tirosdr.decoders.reception import Reception
from tirosdr.products.enhance import colourise, despeckle, limits, stretch, to_bytes

SPECKLED_BELOW_DB = 11
DARK_COUNTS = 40
"""What the AVHRR's solar channels read at night."""
DAYLIGHT_COUNTS = 80
WATCHABLE_DB = 14
"""APT lines noisier than this are cropped from the ends of a pass that has better ones."""
SURFACE = [
    (0.00, (8, 24, 66)),
    (0.07, (16, 48, 98)),
    (0.13, (44, 88, 52)),
    (0.26, (98, 122, 62)),
    (0.40, (168, 158, 122)),
    (0.58, (200, 202, 204)),
    (1.00, (255, 255, 255)),
]
"""By near-infrared brightness: water, vegetation, bare ground, cloud."""


def pictures(reception: Reception) -> Iterator[tuple[str, Array]]:
    """Each picture's name and pixels, for whatever the link carried."""
    if "avhrr_4" in reception.images:
        yield from _avhrr(reception)
    elif "apt" in reception.images:
        yield from _apt(reception)
    elif reception.tip is not None:
        yield "tip_frames", _tip_frames(reception)


def _avhrr(reception: Reception) -> Iterator[tuple[str, Array]]:
    rows = reception.rows
    noisy, missing = np.zeros(rows[-1] + 1, bool), np.ones(rows[-1] + 1, bool)
    noisy[rows], missing[rows] = reception.snr_db < SPECKLED_BELOW_DB, False
    best_rows = rows[reception.snr_db >= np.median(reception.snr_db) - 3]
    red, near, thermal = (despeckle(reception.images[f"avhrr_{n}"], noisy) for n in (1, 2, 4))

    infrared = to_bytes(stretch(thermal, *limits(thermal[best_rows])) ** 0.8)
    infrared[missing] = 0
    yield "avhrr_infrared", infrared

    if limits(near[best_rows], 0, 90)[1] > DAYLIGHT_COUNTS:
        white = limits(near[best_rows])[1]
        colour = np.empty((*red.shape, 3), np.uint8)
        for start in range(0, len(red), 256):  # In strips, to bound the memory.
            strip = slice(start, start + 256)
            colour[strip] = _natural(*(stretch(part[strip], DARK_COUNTS, white) for part in (red, near)))
        yield "avhrr_colour", colour


def _natural(red: Array, near: Array) -> Array:
    """Plants are brighter in the near infrared than in red, water is darker, and cloud is alike in both."""
    land, water = np.maximum(near - red, 0), np.maximum(red - near, 0) * (1 - red) ** 4
    bare = np.clip(red / 0.25, 0, 1)
    colours = (
        red + land * (0.1 + 0.7 * bare) - 0.6 * water,
        red + land * (0.4 - 0.2 * bare) + 0.5 * water,
        red - land * (0.04 + 1.1 * bare**2) + 2.4 * water,
    )
    return to_bytes(np.stack(colours, axis=-1).clip(0) ** 0.75)


def _apt(reception: Reception) -> Iterator[tuple[str, Array]]:
    snr_db = reception.snr_db
    bar_db = min(WATCHABLE_DB, np.percentile(snr_db, 90) - 6)
    fair = np.convolve(snr_db >= bar_db, np.ones(9))[4:-4] >= min(5, len(snr_db) / 2)
    kept = np.flatnonzero(fair) if fair.any() else np.arange(len(snr_db))
    lines, snr_db = reception.frames[kept[0] : kept[-1] + 1], snr_db[kept[0] : kept[-1] + 1]
    best = snr_db >= np.median(snr_db)
    images = np.nan_to_num(lines).reshape(len(lines), 2, -1)[:, :, apt.IMAGE]
    a, b = (_calm(images[:, half], snr_db) for half in (0, 1))
    a, b = stretch(a, *limits(a[best])), stretch(b, *limits(b[best]))
    yield "apt_a", to_bytes(a)
    yield "apt_b", to_bytes(b)

    # A solar channel sees space as black. Colour needs one in A, and a thermal channel in B.
    space = np.nan_to_num(apt_telemetry.field_levels(lines, apt.SPACE))
    by_day = np.convolve(space[:, 0] < space[:, 1] - 100, np.ones(9))[4:-4] >= min(5, len(lines) / 2)
    if by_day.mean() > 0.3 and np.median(snr_db) > WATCHABLE_DB:
        surface = colourise(a, SURFACE) / np.float32(255)
        cloud = np.where(by_day[:, np.newaxis], stretch(b, 0.36, 0.62), 1)[..., np.newaxis]
        grey = np.where(by_day[:, np.newaxis], 0.16 + 0.84 * np.maximum(a, 0.5 * (a + b)), b)[..., np.newaxis]
        yield "apt_colour", to_bytes(surface * (1 - cloud) + grey * np.float32([0.96, 0.98, 1]) * cloud)


def _calm(image: Array, snr_db: Array) -> Array:
    """Blend each noisy line with those above and below it, the more the noisier it is."""
    share = (np.clip((28 - snr_db) / 14, 0, 1) / 3).astype(np.float32)[:, np.newaxis]
    for _ in range(2):
        padded = np.pad(image, ((1, 1), (0, 0)), mode="edge")
        image = image + share * (padded[:-2] + padded[2:] - 2 * image)
    return image


def _tip_frames(reception: Reception) -> Array:
    """One row per frame and one column per byte, so that counters, instruments and gaps stand out."""
    image = np.zeros((reception.rows[-1] + 1, reception.frames.shape[1]), np.uint8)
    image[reception.rows] = reception.frames
    return image.repeat(8, axis=1).repeat(max(min(400 // len(image), 8), 1), axis=0)
