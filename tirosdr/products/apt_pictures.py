"""Pictures from APT's two videos, without the syncs, the wedges and the noise before and after the pass."""

from collections.abc import Iterator

import numpy as np

from frames import apt
from frames.frame import Array
from tirosdr.decoders import apt_telemetry
from tirosdr.decoders.agreement import count_nearby
from tirosdr.decoders.reception import Reception
from tirosdr.products.enhance import colourise, limits, stretch, to_bytes

WATCHABLE_DB = 14
"""Lines noisier than this are cropped from the ends of a pass that has better ones."""
SURFACE = [
    (0.00, (10, 28, 70)),
    (0.07, (18, 50, 98)),
    (0.14, (44, 84, 56)),
    (0.45, (88, 120, 62)),
    (0.62, (164, 150, 104)),
    (1.00, (240, 232, 214)),
]
"""By near-infrared brightness: water, vegetation, bare ground."""


def apt_pictures(reception: Reception) -> Iterator[tuple[str, Array]]:
    snr_db = reception.snr_db
    bar_db = min(WATCHABLE_DB, np.percentile(snr_db, 90) - 6)
    fair = _mostly(snr_db >= bar_db)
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
    by_day = _mostly(space[:, 0] < space[:, 1] - 100)
    if by_day.mean() > 0.3 and np.median(snr_db) > WATCHABLE_DB:
        yield "apt_colour", _colour(a, b, by_day[:, np.newaxis], best[:, np.newaxis])


def _mostly(flags: Array) -> Array:
    """Whether the flag holds for most of the lines around each one."""
    return count_nearby(flags) >= min(5, len(flags) / 2)


def _colour(bright: Array, cold: Array, by_day: Array, clean: Array) -> Array:
    """What is colder than the sea is cloud. The rest takes its colour from its brightness."""
    water = by_day & clean & (bright < 0.08)
    sea = np.percentile(cold[water], 35) if water.any() else 0.3
    chill = stretch(cold + 0.25 * np.maximum(bright - 0.55, 0), sea, sea + 0.12)
    cloud = np.where(by_day, chill * stretch(bright, 0.04, 0.16), 1)
    grey = np.where(by_day, 0.14 + 0.86 * np.maximum(bright, 0.5 * (bright + cold)), cold)
    surface = colourise(bright, SURFACE) * ((1 - cloud) / 255)[..., np.newaxis]
    return to_bytes(surface + (grey * cloud)[..., np.newaxis] * [0.96, 0.98, 1])


def _calm(image: Array, snr_db: Array) -> Array:
    """Blend each noisy line with those above and below it, the more the noisier it is."""
    share = (np.clip((28 - snr_db) / 14, 0, 1) / 3).astype(np.float32)[:, np.newaxis]
    for _ in range(2):
        padded = np.pad(image, ((1, 1), (0, 0)), mode="edge")
        image = image + share * (padded[:-2] + padded[2:] - 2 * image)
    return image
