"""Small steps that pictures of every kind share. Levels run from 0 to 1."""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Array

Palette = Sequence[tuple[float, tuple[int, int, int]]]


def stretch(values: Array, low: float, high: float) -> Array:
    return np.clip((values.astype(np.float32) - low) / (high - low), 0, 1)


def to_bytes(levels: Array) -> Array:
    return (levels.clip(0, 1) * 255 + 0.5).astype(np.uint8)


def colourise(levels: Array, palette: Palette) -> Array:
    stops, colours = zip(*palette, strict=True)
    table = np.stack([np.interp(np.linspace(0, 1, 256), stops, part) for part in np.array(colours).T], axis=1)
    return table.astype(np.uint8)[to_bytes(levels)]


def in_colour(pixels: Array) -> Array:
    """Return a copy as RGB, with any alpha channel."""
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] > 2:
        return pixels.copy()
    return np.stack([pixels[..., plane] for plane in (0, 0, *range(pixels.shape[2]))], axis=-1)


def read_at(image: Array, places: Array, axis: int) -> Array:
    """Interpolate the image along one of its last axes, in single precision."""
    places = np.clip(places, 0, image.shape[axis] - 1)
    before = places.astype(np.intp)
    low, high = (image.take(before + n, axis, mode="clip").astype(np.float32, copy=False) for n in (0, 1))
    return low + (high - low) * (places - before).astype(np.float32).reshape(-1, *[1] * (-1 - axis))


def between(image: Array, rows: Array, columns: Array) -> Array:
    return read_at(read_at(image, rows, -2), columns, -1)


def soften(image: Array, times: int = 1) -> Array:
    """Blur with weights of 1, 2, 1 along both of the last two axes."""
    for _ in range(2 * times):
        padded = np.concatenate([image[..., :1], image, image[..., -1:]], axis=-1)
        image = (0.25 * (padded[..., :-2] + padded[..., 2:]) + 0.5 * image).swapaxes(-1, -2)
    return image
