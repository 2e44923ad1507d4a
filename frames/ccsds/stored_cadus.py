"""CADUs from a file, which does not say what link they are of or whether they were corrected."""

from dataclasses import replace

import numpy as np

from frames.ccsds import cadu, vcdu
from frames.ccsds.coding import Coding
from frames.fec import reed_solomon
from frames.frame import Array, Frame
from tirosdr.missions.meteor.hrpt import layout as meteor

METEOR_SPACECRAFT = 0


def mend(coding: Coding, frame: Frame) -> Frame:
    """Derandomised and corrected if it needs that. It is in sync only if it can be trusted."""
    words = frame.words
    # Some programs blank the check bytes of what they have corrected.
    if not np.count_nonzero(words[cadu.FRAME.stop :]):
        is_ours = (vcdu.spacecraft(words[np.newaxis])[0] != METEOR_SPACECRAFT) == coding.dual_basis
        return replace(frame, in_sync=bool(is_ours and words[4] >> 6 == vcdu.VERSION))
    for randomised in (False, True):
        block = words[cadu.CODED] ^ cadu.RANDOMISER if randomised else words[cadu.CODED]
        mended, counts = reed_solomon.correct(block, coding.dual_basis)
        if reed_solomon.FAILED not in counts.tolist() and mended[0] >> 6 == vcdu.VERSION:
            return Frame(np.concatenate([words[:4], mended]), frame.offset_s, True, frame.snr_db)
    return replace(frame, in_sync=False)


def holds_msu_mr(cadus: Array) -> bool:
    """Whether these are Meteor HRPT's, whose marker many other links share."""
    return bool(len(meteor.find_sync(meteor.MSU_MR.of(cadus).ravel(), meteor.MSU_MR.sync, 10)))
