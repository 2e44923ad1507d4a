"""How a reception is scored against what was sent. The tests use the same measures."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from dsp.arrays import Array
from frames.bits import to_bits
from tirosdr.missions.noaa.apt import layout as apt

MATCHING_BITS = 4096
MAX_BER = 0.25
"""A frame further than this from every sent frame is a false one."""


@dataclass(frozen=True)
class Score:
    numbers: Array
    """Which sent frame each true frame is."""
    false_frames: int
    wrong_bits: int
    bits: int

    @property
    def ber(self) -> float:
        return self.wrong_bits / max(self.bits, 1)

    def loss_db(self, ebn0_db: float) -> float:
        """How much less Eb/N0 an ideal receiver needs for the same bit error rate."""
        return float(ebn0_db - 20 * np.log10(special.erfcinv(2 * self.ber)))


def ideal_ber(ebn0_db: Array) -> Array:
    """Q(√(2·Eb/N0))."""
    return special.erfc(10 ** (ebn0_db / 20)) / 2


def score(received: Array, sent: Array, word_bits: int) -> Score:
    """Pair frames by their content alone, so that any decoder's output can be scored."""
    if not len(received):
        return Score(np.zeros(0, int), 0, 0, 0)
    stride = max(sent.shape[1] * word_bits // MATCHING_BITS, 1)
    ours, theirs = (to_bits(part[:, ::stride], word_bits) * np.float32(2) - 1 for part in (received, sent))
    numbers = np.concatenate([(rows @ theirs.T).argmax(axis=1) for rows in np.array_split(ours, 16)])
    wrong = np.bitwise_count(received ^ sent[numbers]).sum(axis=1, dtype=np.int64)
    frame_bits = sent.shape[1] * word_bits
    true = wrong < MAX_BER * frame_bits
    return Score(numbers[true], int((~true).sum()), int(wrong[true].sum()), int(true.sum()) * frame_bits)


def psnr_db(received: Array, sent: Array) -> float:
    """Of both videos, after the best gain, offset and whole-word shift. Every received line counts."""
    received, sent = np.nan_to_num(received.astype(float)), sent.astype(float)
    columns = np.arange(apt.LINE_WORDS).reshape(2, -1)[:, apt.IMAGE].ravel()
    least = np.inf
    for row in range(-3, 4):
        rows = np.arange(max(-row, 0), min(len(received), len(sent) - row))
        wanted = sent[rows + row][:, columns].ravel()
        for shift in range(-3, 4):
            got = received[rows][:, columns + shift].ravel()
            least = min(least, wanted.var() * (1 - np.corrcoef(got, wanted)[0, 1] ** 2))
    return float(10 * np.log10(255**2 / least))


def lines_in_sync(image: Array) -> Array:
    """For each line, whether its best match for sync A lies within 2 words of its start."""
    pattern = np.fft.rfft(apt.SYNC_A - apt.SYNC_A.mean(), apt.LINE_WORDS)
    match = np.fft.irfft(np.fft.rfft(np.nan_to_num(image.astype(float))) * pattern.conj())
    return ((match.argmax(axis=1) + 2) % apt.LINE_WORDS <= 4) & (match.max(axis=1) > 0)


def differential_loss_db(ber: float, ebn0_db: float) -> float:
    """Each wrong level spoils two bits, so an ideal receiver has 2p·(1 − p), with p = Q(√(2·Eb/N0))."""
    return float(ebn0_db - 20 * np.log10(special.erfcinv(1 - np.sqrt(1 - 2 * ber))))
