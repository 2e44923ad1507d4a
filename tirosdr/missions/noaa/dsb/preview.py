"""The live pictures of the beacon: each channel of HIRS, and the frames as bytes."""

from functools import partial

import numpy as np

from tirosdr.instruments.hirs import layout as hirs
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Array, Frame
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import LiveView, Preview, from_frames


def _hirs(channel: int, store: FrameStore, lines: Array) -> Array:
    """A line is drawn in the row of the 64 frames in which it ends, wherever among them that is."""
    starts = np.union1d(lines - 1, lines) * hirs.ELEMENTS
    rows = (starts[:, np.newaxis] + np.arange(hirs.ELEMENTS)).ravel()
    words, present = store.words(rows)
    # The two generations put the instrument in different bytes, and only the right ones count up.
    data = max(
        (words[:, layout.hirs] for layout in (tip.KLM, tip.TIROS_N)), key=lambda each: _scanning(each).sum()
    )
    elements, valid = hirs.element_number(data), _scanning(data) & tip.parity_passes(words).all(axis=1)
    counts = hirs.signed(hirs.words(data))[:, hirs.WORD_OF_CHANNEL[channel - 1]]
    own_lines = (rows[present] - elements + hirs.PIXELS - 1) // hirs.ELEMENTS
    wanted = np.isin(own_lines, lines) & valid
    result = np.full((len(lines), hirs.PIXELS, 1), np.nan, np.float32)
    result[np.searchsorted(lines, own_lines[wanted]), elements[wanted], 0] = counts[wanted]
    return result


def _scanning(elements: Array) -> Array:
    numbers = hirs.element_number(elements)
    return (numbers < hirs.PIXELS) & (hirs.mirror_position(elements) == numbers + 1)


_HIRS_WINDOW = 8

_PREVIEWS = (
    *(
        Preview(
            f"HIRS channel {channel}" + (", 11 µm window" if channel == _HIRS_WINDOW else ""),
            "Spot along the scan",
            hirs.PIXELS,
            partial(_hirs, channel),
            frames_per_row=hirs.ELEMENTS,
        )
        for channel in sorted(hirs.CHANNEL_OF_WORD, key=lambda channel: (channel != _HIRS_WINDOW, channel))
    ),
    Preview("TIP frames as bytes", "Byte", tip.FRAMING.words, from_frames(lambda words: words)),
)


def _tip_text(frame: Frame) -> str:
    words = frame.words.reshape(1, -1)
    major, minor = divmod(int(tip.counters(words)[0]), 512)
    parity = "good" if tip.parity_passes(words).all() else "BAD"
    return f"{major}:{minor:03}  {parity:6}  {frame.words.tobytes().hex(' ')}"


LIVE_VIEW = LiveView(_PREVIEWS, frame_text=("Count  Parity  Bytes", _tip_text))
