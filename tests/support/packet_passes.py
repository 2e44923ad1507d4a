"""Frames of the links that send packets, simulated or received, as their decoders are given them."""

from datetime import UTC, datetime

import numpy as np

from frames.ccsds import cadu
from tirosdr.model import FrameArrays

START = datetime(2023, 8, 21, 9, 30, 0, 250_000, tzinfo=UTC)


def as_cadus(vcdus):
    """Decoders do not look at the check bytes."""
    cadus = np.pad(np.array(vcdus), ((0, 0), (4, 128)))
    cadus[:, :4] = list(cadu.ASM.to_bytes(4))
    return cadus


def received(frames, framing, kept=slice(None), from_file=False):
    """A file says only in which order its frames came."""
    numbers = np.arange(len(frames))[kept]
    periods = np.arange(len(numbers)) if from_file else numbers
    return FrameArrays(
        frames[numbers],
        periods * framing.period_s,
        np.ones(len(numbers), bool),
        np.full(len(numbers), np.nan),
    )


def without(frames, *lost):
    return np.setdiff1d(np.arange(len(frames)), np.r_[lost])


def n2_frames(samples):
    return np.fromfile(samples / "lrpt/n2.cadu", np.uint8).reshape(-1, cadu.BYTES)


def n2_4_frames(samples):
    """Each record has 12 bytes before its frame, and 44 after."""
    return as_cadus(np.fromfile(samples / "lrpt/n2-4-records.bin", np.uint8).reshape(-1, 948)[:, 12:904])


def seconds_from(start, reception, instrument):
    """When each line began."""
    return (reception.start - start).total_seconds() + reception.swaths[instrument].time_s


def assert_survives_garbling(decoded, frames, seed, share):
    """As if Reed-Solomon had passed frames in which this share of the bytes is wrong."""
    random = np.random.default_rng(seed)
    errors = random.integers(0, 256, frames.shape, np.uint8) * (random.random(frames.shape) < share)
    reception = decoded(frames ^ errors, from_file=True)
    assert (np.diff(reception.rows) > 0).all()
    assert all(len(image) < 16_000 for image in reception.images.values())
