"""The looks of NOAA's links."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt.imagery import is_solar
from tirosdr.missions.noaa.apt.telemetry import scale_from_syncs
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.products.preview.composites import composite_looks
from tirosdr.products.preview.frame_store import Log
from tirosdr.products.preview.views import Look, Planes

DARK_SPACE_COUNTS = 500
_NONE = np.float32("nan")


def _from_frames(pick: Callable[[Array], Array]) -> Planes:
    def planes(log: Log, rows: Array) -> Array:
        words, present = log.words(rows)
        picked = np.atleast_3d(pick(words))
        result = np.full((len(rows), *picked.shape[1:]), np.nan, np.float32)
        result[present] = picked
        return result

    return planes


def _avhrr(channel: int) -> Planes:
    return _from_frames(lambda words: hrpt.earth_view(words)[:, :, channel - 1])


def _avhrr_counts(log: Log, rows: Array, _: Array) -> dict[str, Array]:
    """Early satellites always send the flag for 3A, so the view of space must be dark as well."""

    def pick(words: Array) -> Array:
        counts = hrpt.earth_view(words)
        is_3a = (hrpt.channel_3a_flag(words) > 0) & (words[:, hrpt.SPACE][:, 2] < DARK_SPACE_COUNTS)
        counts = counts[:, :, [0, 1, 2, 2, 3, 4]].astype(np.float32)
        counts[is_3a, :, 3] = counts[~is_3a, :, 2] = counts[counts[:, :, 0] == 0] = _NONE
        return counts

    return dict(
        zip(("1", "2", "3a", "3b", "4", "5"), np.moveaxis(_from_frames(pick)(log, rows), -1, 0), strict=True)
    )


_AVHRR_BANDS = ("red", "near infrared", "1.6 or 3.7 µm", "11 µm", "12 µm")

HRPT_LOOKS = (
    *composite_looks("avhrr", _avhrr_counts, hrpt.PIXELS),
    *(
        Look(f"Channel {n}, {band}", "Sample along the scan", hrpt.PIXELS, _avhrr(n))
        for n, band in enumerate(_AVHRR_BANDS, 1)
    ),
)


def _video(half: int) -> Planes:
    return _from_frames(lambda words: words.reshape(-1, 2, apt.HALF_WORDS)[:, half, apt.IMAGE])


def _apt_counts(log: Log, rows: Array, good_rows: Array) -> dict[str, Array]:
    """Black and white come from the sync pulses, and the channels are taken to be the usual ones."""
    black, per_count = scale_from_syncs(log.words(good_rows)[0])
    lines = (_from_frames(lambda words: words)(log, rows)[..., 0] - black) / per_count
    a, b = np.moveaxis(4 * lines.reshape(len(rows), 2, -1)[:, :, apt.IMAGE].clip(0, 255), 1, 0)
    # A pass may change channel, but a minute marker or a burst of noise must not.
    votes = np.where(np.isnan(lines[:, 0]), 0, np.where(is_solar(lines), 1, -1))
    solar = (np.convolve(votes, np.ones(21))[10:-10] > 0)[:, np.newaxis]
    return {"2": np.where(solar, a, _NONE), "3b": np.where(solar, _NONE, a), "4": b}


_APT_PIXELS = apt.IMAGE.stop - apt.IMAGE.start

APT_LOOKS = (
    *(Look(f"Channel {name}", "Word along the scan", _APT_PIXELS, _video(n)) for n, name in enumerate("AB")),
    *composite_looks("apt", _apt_counts, _APT_PIXELS),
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
