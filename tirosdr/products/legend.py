"""A strip under a picture that says what its colours mean."""

import unicodedata

import numpy as np

from dsp.arrays import Array
from tirosdr.products.composite import Composite
from tirosdr.products.enhance import in_colour, to_bytes

FAINT = (140, 150, 165)
MIN_WIDTH = 480


def with_legend(pixels: Array, composite: Composite) -> Array:
    """Add the colour bar, if the composite has one."""
    if not (bar := composite.bar):
        return pixels
    from PIL import Image, ImageDraw, ImageFont

    from tirosdr.products.waterfall import INK, PAPER, ticks

    pixels = pixels if pixels.shape[2:] >= (3,) else in_colour(pixels)
    if (short := MIN_WIDTH - pixels.shape[1]) > 0:
        pixels = np.pad(pixels, ((0, 0), (short // 2, short - short // 2), (0, 0)))
    width = pixels.shape[1]
    unit = max(round(width / 66), 9)
    strip = Image.new("RGB", (width, round(5.6 * unit)), PAPER)
    draw = ImageDraw.Draw(strip)
    draw.font = ImageFont.load_default(unit)
    left, right, top, bottom = 2 * unit, width - 2 * unit, round(2.4 * unit), round(3.5 * unit)
    draw.text((left, 1.7 * unit), _drawable(bar.label), INK, anchor="ls")
    caption = _drawable(composite.caption)
    while caption and draw.textlength(f"{bar.label}    {caption}") > right - left:
        caption = caption.partition("  ·  ")[2]
    draw.text((right, 1.7 * unit), caption, FAINT, anchor="rs")
    colours = to_bytes(bar.scale.colours(np.linspace(*bar.scale.ends, right - left)))
    strip.paste(Image.fromarray(np.moveaxis(colours, 0, -1).repeat(bottom - top, axis=0)), (left, top))
    for share, label in ticks(*bar.scale.ends):
        x = left + share * (right - left - 1)
        draw.line([(x, bottom), (x, bottom + unit / 4)], INK, max(unit // 14, 1))
        draw.text((x, bottom + 0.4 * unit), label, INK, anchor="ma")
    return np.concatenate([pixels, np.asarray(strip.convert("RGBA" if pixels.shape[2] == 4 else "RGB"))])


def _drawable(text: str) -> str:
    """Replace the letters beyond ASCII, most of which Pillow's own font does not have."""
    letters = unicodedata.normalize("NFD", " ".join(text.splitlines()).replace("µ", "u")[:200])
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
