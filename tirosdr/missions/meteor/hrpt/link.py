"""The link ``meteor-hrpt``."""

from collections.abc import Sequence

import numpy as np

from frames.records import RecordLayout
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.model import DecodeContext, DecodedLink, Frame, FrameArrays, RadioLink
from tirosdr.modulations.split_phase.chain import SplitPhase


class MeteorHrpt(RadioLink):
    """The frames hold all six channels of the MSU-MR, the MTVZA and service data."""

    modulation = SplitPhase(meteor.FRAMING, search_hz=150e3, premodulation_hz=2.4e6, look_s=0.006)
    band, default_rate_hz, min_rate_hz = "L", 2.4e6, 1.8e6
    period_s = meteor.FRAMING.period_s
    frames_file = "meteor-hrpt.cadu"
    layouts = {"cadu": RecordLayout(meteor.FRAMING, "u1")}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.meteor.hrpt.decoder import decode_meteor_hrpt

        return decode_meteor_hrpt(received, context)

    def claims(self, frames: Sequence[Frame]) -> bool:
        data = meteor.MSU_MR.of(np.array([frame.words for frame in frames])).ravel()
        return bool(len(meteor.find_sync(data, meteor.MSU_MR.sync, 10)))


LINK = MeteorHrpt
