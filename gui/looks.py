"""The ways in which a link's frames can be shown as a picture. They are quick looks, and not products."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dsp.arrays import Array
from frames import apt, hirs, hrpt, tip
from gui.log import Log
from tirosdr import scan
from tirosdr.products import apt_pictures, avhrr_pictures
from tirosdr.products.enhance import colourise, stretch

Planes = Callable[[Log, Array], Array]


def _percentiles(planes: Array) -> Array:
    return np.nanpercentile(planes[:, :: planes.shape[1] // 256 + 1], [0.5, 99.5], axis=(0, 1))


@dataclass(frozen=True)
class Look:
    name: str
    across: str
    """The label of the axis along a line."""
    width: int
    planes: Planes
    """Some rows of the picture, as (rows, columns, planes), with NaN where there is nothing."""
    mix: Callable[[Array], Array] = lambda levels: levels
    """From planes scaled to between 0 and 1, to one plane of grey or three of colour, ``width`` wide."""
    limits: Callable[[Array], Array] = _percentiles
    """Each plane's black and white as (2, planes), from a sample of good rows."""
    frames_per_row: int = 1


def _from_frames(pick: Callable[[Array], Array]) -> Planes:
    def planes(log: Log, rows: Array) -> Array:
        words, present = log.words(rows)
        picked = np.atleast_3d(pick(words))
        result = np.full((len(rows), *picked.shape[1:]), np.nan, np.float32)
        result[present] = picked
        return result

    return planes


def _avhrr(*channels: int) -> Planes:
    return _from_frames(lambda words: hrpt.earth_view(words)[:, :, np.array(channels) - 1])


_ALBEDO = np.interp(np.arange(1024), *avhrr_pictures.TWO_GAINS).astype(np.float32)
_AVHRR_BANDS = ("red", "near infrared", "1.6 or 3.7 µm", "11 µm", "12 µm")
_avhrr_look = partial(Look, across="Sample along the scan", width=hrpt.PIXELS)

HRPT_LOOKS = (
    Look(
        "Natural colour, by day",
        "Ground pixel of 1.1 km",
        int(scan.across_track_lines()[-1]),
        _from_frames(lambda words: _ALBEDO[hrpt.earth_view(words)[:, :, :2]]),
        lambda levels: avhrr_pictures.natural(*np.moveaxis(levels.clip(0, 1), -1, 0)),
        lambda planes: np.array([[0, 0], [max(_percentiles(planes).max(), 0.2)] * 2]),
    ),
    _avhrr_look("Composite 221", planes=_avhrr(2, 2, 1)),
    _avhrr_look("Composite 345, by night", planes=_avhrr(3, 4, 5)),
    *(_avhrr_look(f"Channel {n}, {band}", planes=_avhrr(n)) for n, band in enumerate(_AVHRR_BANDS, 1)),
)


def _videos(*halves: int) -> Planes:
    return _from_frames(
        lambda words: words.reshape(-1, 2, apt.HALF_WORDS)[:, halves, apt.IMAGE].transpose(0, 2, 1)
    )


def _false_colour(levels: Array) -> Array:
    """The ground takes its colour from its brightness in A, and what is cold in B is cloud."""
    bright, cold = np.moveaxis(levels.clip(0, 1), -1, 0)
    cloud = stretch(cold, 0.3, 0.55)[..., np.newaxis]
    grey = 0.15 + 0.85 * np.maximum(bright, cold)[..., np.newaxis]
    return colourise(bright, apt_pictures.SURFACE) / np.float32(255) * (1 - cloud) + grey * cloud


_video_look = partial(Look, across="Word along the scan", width=apt.IMAGE.stop - apt.IMAGE.start)

APT_LOOKS = (
    _video_look("Channel A", planes=_videos(0)),
    _video_look("Channel B", planes=_videos(1)),
    _video_look("False colour, by day", planes=_videos(0, 1), mix=_false_colour),
    Look("Whole line", "Word of the line", apt.LINE_WORDS, _from_frames(lambda words: words)),
)


def _hirs(channel: int, log: Log, lines: Array) -> Array:
    """A line is drawn in the row of the 64 frames in which it ends, wherever among them that is."""
    starts = np.union1d(lines - 1, lines) * hirs.ELEMENTS
    rows = (starts[:, np.newaxis] + np.arange(hirs.ELEMENTS)).ravel()
    words, present = log.words(rows)
    # The two generations put the instrument in different bytes, and only the right ones count up.
    data = max(
        (words[:, layout.hirs] for layout in (tip.KLM, tip.TIROS_N)), key=lambda each: _scanning(each).sum()
    )
    elements, sound = hirs.element_number(data), _scanning(data) & tip.parity_passes(words).all(axis=1)
    counts = hirs.signed(hirs.words(data))[:, hirs.WORD_OF_CHANNEL[channel - 1]]
    own_lines = (rows[present] - elements + hirs.PIXELS - 1) // hirs.ELEMENTS
    wanted = np.isin(own_lines, lines) & sound
    result = np.full((len(lines), hirs.PIXELS, 1), np.nan, np.float32)
    result[np.searchsorted(lines, own_lines[wanted]), elements[wanted], 0] = counts[wanted]
    return result


def _scanning(elements: Array) -> Array:
    numbers = hirs.element_number(elements)
    return (numbers < hirs.PIXELS) & (hirs.mirror_position(elements) == numbers + 1)


_HIRS_WINDOW = 8

DSB_LOOKS = (
    *(
        Look(
            f"HIRS channel {channel}" + ", 11 µm window" * (channel == _HIRS_WINDOW),
            "Spot along the scan",
            hirs.PIXELS,
            partial(_hirs, channel),
            frames_per_row=hirs.ELEMENTS,
        )
        for channel in sorted(hirs.CHANNEL_OF_WORD, key=lambda channel: (channel != _HIRS_WINDOW, channel))
    ),
    Look("TIP frames as bytes", "Byte", tip.FRAMING.words, _from_frames(lambda words: words)),
)
