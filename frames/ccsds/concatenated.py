"""Decoding one CADU: Viterbi, derandomiser and Reed-Solomon, with each code helping the other."""

import math
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from frames.ccsds import cadu, vcdu
from frames.ccsds.coding import Coding
from frames.fec import reed_solomon, viterbi
from frames.frame import Frame

SOFT_RMS = 36  # The root mean square that soft bits are scaled to. Anything far above it is interference.
ASM = np.frombuffer(cadu.ASM.to_bytes(4, "big"), np.uint8)
_BITS = 8 * cadu.BYTES
BITS_READ = _BITS + 8 * len(ASM)  # The next marker is known too, and closes the trellis.


class DecodedCadu(NamedTuple):
    """A corrected CADU, with a measure of the errors that it had."""

    words: Array
    coded_snr_db: float  # The energy of one coded bit over the noise density.
    channel_errors: float
    corrected_bytes: int


def quantise(soft: Array) -> Array:
    scale = SOFT_RMS * math.sqrt(soft.size / (float(np.vdot(soft, soft)) + 1e-30))
    return np.rint(soft * np.float32(scale)).clip(-viterbi.MAX_SOFT, viterbi.MAX_SOFT).astype(np.int8)


def decode_cadu(soft: Array, differential: bool, dual_basis: bool) -> DecodedCadu | None:
    """Decode X and Y for ``BITS_READ`` bits from the ASM on. Return None unless every codeword is valid.

    A codeword that Reed-Solomon can correct makes every fourth byte certain. Held to those, the Viterbi
    decoder makes fewer and shorter errors in the others, so it is run again. That gains 0.2 dB.
    """
    known = np.full(BITS_READ, viterbi.UNKNOWN, np.uint8)
    kind = viterbi.KNOWN_CHANGE if differential else viterbi.KNOWN_BIT
    known[:32] = known[_BITS:] = kind + np.unpackbits(ASM)
    first, valid = None, 0
    while True:
        path = viterbi.decode(soft, known)
        bits = path[32:_BITS] ^ path[31 : _BITS - 1] if differential else path[32:_BITS]
        block = np.packbits(bits) ^ cadu.RANDOMISER
        first = block if first is None else first
        block, counts = reed_solomon.correct(block, dual_basis)
        good = counts != reed_solomon.FAILED
        if good.all():
            corrected = int(np.count_nonzero(block != first))
            return DecodedCadu(np.concatenate([ASM, block]), *_quality(soft, path), corrected)
        if good.sum() <= valid:
            return None
        valid = int(good.sum())
        certain = kind + np.unpackbits(block ^ cadu.RANDOMISER).reshape(-1, len(good), 8)
        known[32:_BITS].reshape(certain.shape)[:, good] = certain[:, good]


def _quality(soft: Array, path: Array) -> tuple[float, float]:
    """Return the SNR and the error rate of the soft bits, measured against the decoded path."""
    agreeing = soft[:, viterbi.MEMORY :] * (2 * viterbi.encode(path).view(np.int8) - 1)
    levels, sent = agreeing.astype(np.float32).ravel(), max(int(np.count_nonzero(agreeing)), 1)
    signal = (float(levels.sum()) / sent) ** 2
    noise = max(float(levels @ levels) / sent - signal, 1e-5 * signal)
    return 10 * math.log10((signal + 1e-9) / (2 * noise + 1e-9)), int(np.count_nonzero(agreeing < 0)) / sent


def correct_cadu(frame: Frame, coding: Coding, spacecraft: Container[int]) -> Frame:
    """Derandomise and correct a CADU. It is in sync if its check bytes, or else its spacecraft, are right."""
    words = frame.words
    # Some programs blank the check bytes of what they have corrected.
    if not np.count_nonzero(words[cadu.FRAME.stop :]):
        is_ours = int(vcdu.spacecraft(words)) in spacecraft
        return replace(frame, in_sync=bool(is_ours and words[4] >> 6 == vcdu.VERSION))
    for randomised in (False, True):
        block = words[cadu.CODED] ^ cadu.RANDOMISER if randomised else words[cadu.CODED]
        corrected, counts = reed_solomon.correct(block, coding.dual_basis)
        if reed_solomon.FAILED not in counts.tolist() and corrected[0] >> 6 == vcdu.VERSION:
            return Frame(np.concatenate([words[:4], corrected]), frame.offset_s, True, frame.snr_db)
    return replace(frame, in_sync=False)
