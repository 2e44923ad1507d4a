"""The link ``lrpt``."""

from typing import TYPE_CHECKING

from dsp.demodulators.psk_search import Mode
from frames.ccsds.stored_cadus import correct_cadu
from frames.frame import Frame
from frames.records import RecordLayout
from tirosdr.missions.meteor.lrpt import DECLARATION
from tirosdr.missions.meteor.lrpt.chain import InterleavedPsk
from tirosdr.missions.meteor.lrpt.packets import CODING, FRAMING
from tirosdr.model import Hints, LiveLink, Received, Reception

if TYPE_CHECKING:
    from tirosdr.products.preview.views import LinkPreview
    from tirosdr.simulate.transmitter import Sender

MODES = Mode(72e3, staggered=True), Mode(72e3, staggered=False), Mode(80e3, staggered=True)


class Lrpt(LiveLink):
    """The CADUs hold three channels of the MSU-MR, compressed as in JPEG."""

    modulation = InterleavedPsk(CODING, MODES, reach_hz=15e3, look_s=0.25)
    band, usual_rate_hz, least_rate_hz = "VHF", 250e3, 110e3
    period_s = FRAMING.period_s
    frames_file = "lrpt.cadu"
    layouts = {"cadu": RecordLayout(FRAMING, "u1")}

    def decode(self, received: Received, hints: Hints) -> Reception:
        from tirosdr.missions.meteor.lrpt.decoder import decode_lrpt

        return decode_lrpt(received, hints)

    def transmitter(self) -> "Sender":
        from tirosdr.missions.meteor.lrpt.simulator import TRANSMITTER

        return TRANSMITTER

    def preview(self) -> "LinkPreview":
        from tirosdr.missions.meteor.lrpt.preview import PREVIEW

        return PREVIEW

    def correct_frame(self, frame: Frame) -> Frame:
        return correct_cadu(frame, CODING, spacecraft=[0])


LINK = Lrpt(DECLARATION)
