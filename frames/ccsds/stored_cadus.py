"""CADUs from a file, which does not say what link they are of or whether they were corrected."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from frames.ccsds import cadu, vcdu
from frames.ccsds.coding import Coding
from frames.fec import reed_solomon
from frames.frame import Frame


def correct_cadu(frame: Frame, coding: Coding, spacecraft: Container[int]) -> Frame:
    """Derandomise and correct a CADU. It is in sync if its check bytes, or else its spacecraft, are right."""
    words = frame.words
    # Some programs blank the check bytes of what they have corrected.
    if not np.count_nonzero(words[cadu.FRAME.stop :]):
        is_ours = int(vcdu.spacecraft(words)) in spacecraft
        return replace(frame, in_sync=bool(is_ours and words[4] >> 6 == vcdu.VERSION))
    for randomised in (False, True):
        block = words[cadu.CODED] ^ cadu.RANDOMISER if randomised else words[cadu.CODED]
        mended, counts = reed_solomon.correct(block, coding.dual_basis)
        if reed_solomon.FAILED not in counts.tolist() and mended[0] >> 6 == vcdu.VERSION:
            return Frame(np.concatenate([words[:4], mended]), frame.offset_s, True, frame.snr_db)
    return replace(frame, in_sync=False)
