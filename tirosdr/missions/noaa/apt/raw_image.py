"""APT lines from ``apt.png``, or from another decoder's raw image."""

import io
import warnings

import numpy as np
from PIL import Image

from recordings.source import Reader, Source
from tirosdr.decoding.voting import count_nearby
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.model import Array, Frame, InputError

MAX_LINES = 30_000
MIN_MATCH = 0.45


def read_lines(source: Source) -> list[Frame]:
    """Read the image's lines. None of them is in sync if the image is not of APT."""
    lines = _pixels(source)
    halves = lines.reshape(len(lines), 2, -1)
    syncs = halves[:, :, apt.SYNC].astype(float)
    matches = _match(syncs[:, 0], apt.SYNC_A) + _match(syncs[:, 1], apt.SYNC_B) > 2 * MIN_MATCH
    in_sync = matches & (count_nearby(matches) >= min(3, len(lines)))
    swing = 2 * (syncs[:, 0, 4:32].mean(axis=1) - syncs[:, 0, 33:38].mean(axis=1))
    noise = halves[:, :, apt.inner(apt.WEDGE)].std(axis=2).mean(axis=1)
    snr_db = 20 * np.log10(np.maximum(swing / np.maximum(noise, 0.3), 0.1))
    return [Frame(x, n * apt.LINE_PERIOD_S, bool(in_sync[n]), float(snr_db[n])) for n, x in enumerate(lines)]


def _pixels(source: Source) -> Array:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BufferedReader(Reader(source)), formats=["PNG"]) as image,
        ):
            if image.width == apt.LINE_WORDS and image.height <= MAX_LINES:
                if image.mode == "I;16":
                    return (np.array(image) >> 8).astype(np.uint8)
                return np.array(image.convert("L"))
            size = "{:,} by {:,}".format(*image.size)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{source.name} cannot be read as a PNG ({error}). Copy it again.") from None
    raise InputError(
        f"{source.name} is a picture of {size} pixels. "
        f"Only raw APT can be read back, which is {apt.LINE_WORDS} "
        f"wide and at most {MAX_LINES:,} high. Name the recording, or the folder of results."
    )


def _match(words: Array, pattern: Array) -> Array:
    words, pattern = words - words.mean(axis=1, keepdims=True), pattern - pattern.mean()
    return words @ pattern / (np.linalg.norm(words, axis=1) * np.linalg.norm(pattern) + 1e-9)
