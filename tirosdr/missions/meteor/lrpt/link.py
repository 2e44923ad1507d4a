"""The link ``lrpt``."""

from dsp.demodulators.psk_search import Mode
from frames.ccsds.concatenated import correct_cadu
from frames.records import RecordLayout
from tirosdr.missions.meteor.lrpt.interleaver import InterleavedPsk
from tirosdr.missions.meteor.lrpt.packets import CODING, FRAMING
from tirosdr.model import DecodeContext, DecodedLink, Frame, FrameArrays, RadioLink

MODES = Mode(72e3, oqpsk=True), Mode(72e3, oqpsk=False), Mode(80e3, oqpsk=True)


class Lrpt(RadioLink):
    """The CADUs hold three channels of the MSU-MR, compressed as in JPEG."""

    modulation = InterleavedPsk(CODING, MODES, search_hz=15e3, look_s=0.25)
    band, default_rate_hz, min_rate_hz = "VHF", 250e3, 110e3
    period_s = FRAMING.period_s
    frames_file = "lrpt.cadu"
    layouts = {"cadu": RecordLayout(FRAMING, "u1")}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.meteor.lrpt.decoder import decode_lrpt

        return decode_lrpt(received, context)

    def correct_frame(self, frame: Frame) -> Frame:
        return correct_cadu(frame, CODING, spacecraft=[0])


LINK = Lrpt
