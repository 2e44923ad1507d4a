"""A recording's spectrum over time, with axes, and a mark at each link that was found."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dsp.arrays import Array
from dsp.spectrogram import BANDS, Spectrogram
from tirosdr.products.enhance import colourise, stretch

ROWS = 600
LEFT, TOP, RIGHT, BOTTOM = 72, 40, 92, 52
PAPER, INK, MARK = (16, 20, 28), (205, 212, 222), (255, 196, 92)
LEVELS = [
    (0, (8, 12, 30)),
    (0.3, (22, 62, 116)),
    (0.55, (38, 150, 152)),
    (0.8, (226, 208, 96)),
    (1, (255, 252, 240)),
]
MIN_SPAN_DB = 15


def waterfall(spectrogram: Spectrogram, centre_hz: float | None, marks: Mapping[str, float]) -> Array:
    """``marks`` are names, with their distance from the centre of the band."""
    level_db = 10 * np.log10(spectrogram.power + 1e-30)
    heard_db = level_db[spectrogram.power > 0] if spectrogram.power.any() else np.zeros(1)
    low_db, noise_db, high_db = np.percentile(heard_db, [8, 20, 99.9])
    low_db = max(low_db, noise_db - 10) - 2
    high_db = max(high_db, low_db + MIN_SPAN_DB)

    image = Image.new("RGB", (LEFT + BANDS + RIGHT, TOP + ROWS + BOTTOM), PAPER)
    body = Image.fromarray(colourise(stretch(level_db, low_db, high_db), LEVELS))
    image.paste(body.resize((BANDS, ROWS), Image.Resampling.BOX), (LEFT, TOP))
    bar = np.linspace(1, 0, ROWS)[:, np.newaxis].repeat(14, axis=1)
    image.paste(Image.fromarray(colourise(bar, LEVELS)), (LEFT + BANDS + 16, TOP))
    draw = ImageDraw.Draw(image)
    draw.font = ImageFont.load_default(14)

    low_hz, high_hz = spectrogram.frequencies_hz[[0, -1]]
    shift_hz, scale = 0.0, 1e3
    title = "Audio frequency (kHz)" if spectrogram.audio else "From the centre (kHz)"
    if centre_hz and not spectrogram.audio:
        shift_hz, scale, title = centre_hz, 1e6, "Frequency (MHz)"
    for share, label in ticks((low_hz + shift_hz) / scale, (high_hz + shift_hz) / scale):
        x = LEFT + share * (BANDS - 1)
        draw.line([(x, TOP + ROWS), (x, TOP + ROWS + 5)], INK)
        draw.text((x, TOP + ROWS + 8), label, INK, anchor="ma")
    draw.text((LEFT + BANDS / 2, TOP + ROWS + 29), title, INK, anchor="ma")

    for share, label in ticks(0, len(level_db) * spectrogram.row_samples / spectrogram.rate_hz):
        draw.line([(LEFT - 6, TOP + share * ROWS), (LEFT - 1, TOP + share * ROWS)], INK)
        draw.text((LEFT - 10, TOP + share * ROWS), label, INK, anchor="rm")
    draw.text((LEFT - 10, TOP - 14), "Time (s)", INK, anchor="rs")
    for share, label in ticks(low_db - noise_db, high_db - noise_db):
        draw.text((LEFT + BANDS + 36, TOP + (1 - share) * ROWS), label, INK, anchor="lm")
    draw.text((LEFT + BANDS + 16, TOP - 14), "Level (dB)", INK, anchor="ls")

    for name, frequency_hz in marks.items():
        x = LEFT + (frequency_hz - low_hz) / (high_hz - low_hz) * (BANDS - 1)
        draw.polygon([(x - 5, TOP - 10), (x + 5, TOP - 10), (x, TOP - 2)], MARK)
        draw.text((x, TOP - 14), name, MARK, anchor="ms")
    return np.array(image)


def ticks(low: float, high: float) -> Iterator[tuple[float, str]]:
    """Return round values in the range, each with how far along it lies."""
    power = 10.0 ** math.floor(math.log10((high - low) / 10))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 10)
    for number in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield (number * step - low) / (high - low), f"{number * step:.9g}"
