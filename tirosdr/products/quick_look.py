"""A small colour picture of a swath that is too large to hold."""

import numpy as np

from tirosdr.common.strips import in_strips
from tirosdr.model import Array, Swath

WIDEST_PIXELS = 2048
STRIP_ROWS = 16
SAMPLED_STRIPS = 12
SHARES = (0.005, 0.5, 0.995)  # Of the pixels, how many are darker than the dark end, the middle and white.
HEADROOM = 0.02  # Black lies this much of the range below the dark end, so that it differs from a gap.
MIDDLE = 0.42
GAMMAS = 0.4, 1.0  # Clouds set the white, so each band is bent, within these, until its median is at MIDDLE.


def quick_look(swath: Swath, channels: tuple[str, str, str]) -> Array:
    """Make an RGB picture with pixels square on the ground. It is black where a channel is missing."""
    bands = [
        swath.channels[name].values() if name in swath.channels else swath.counts[name] for name in channels
    ]
    lines, pixels = bands[0].shape
    across = -(-pixels // WIDEST_PIXELS)
    down = max(round(across / swath.line_pixels), 1)
    height, width = -(-lines // down), round(pixels / (down * swath.line_pixels))
    columns = np.arange(width) * (pixels // across) // width

    def shrunk(strip: int) -> Array:
        rows = slice(strip * STRIP_ROWS * down, (strip + 1) * STRIP_ROWS * down)
        return np.stack([_shrink(band[rows], down, across)[:, columns] for band in bands], axis=-1)

    strips = -(-height // STRIP_ROWS)
    sampled = np.unique(np.linspace(0, strips - 1, SAMPLED_STRIPS).astype(int)).tolist()
    sample = np.concatenate([shrunk(strip)[:, ::4].reshape(-1, 3) for strip in sampled])
    sample = sample[np.isfinite(sample).all(axis=1)]
    dark, median, white = np.quantile(sample if len(sample) else np.zeros((1, 3)), SHARES, axis=0)
    span = (1 + HEADROOM) * np.maximum(white - dark, 1e-6)
    gamma = (np.log(MIDDLE) / np.log((1 - (white - median) / span).clip(0.01, 0.99))).clip(*GAMMAS)
    black, span, gamma = np.array([white - span, span, gamma], np.float32)

    def drawn(strip: int) -> Array:
        levels = ((shrunk(strip) - black) / span).clip(0, 1) ** gamma
        whole = np.isfinite(levels[..., 0] + levels[..., 1] + levels[..., 2])[..., np.newaxis]
        return np.where(whole, 255 * levels + 0.5, 0).astype(np.uint8)

    return in_strips((height, width, 3), np.uint8, STRIP_ROWS, drawn)


def _shrink(values: Array, down: int, across: int) -> Array:
    """Average each block, or give NaN if it is empty. A count of 0 is a gap."""
    present = np.isfinite(values) if values.dtype.kind == "f" else values > 0

    def summed(part: Array) -> Array:
        rows = np.zeros((-(-len(part) // down), part.shape[1] // across * across), np.float32)
        for line in range(down):
            rows[: len(part[line::down])] += part[line::down, : rows.shape[1]]
        return sum((rows[:, pixel::across] for pixel in range(1, across)), rows[:, ::across])

    with np.errstate(invalid="ignore"):
        return summed(np.where(present, values, 0)) / summed(present)
