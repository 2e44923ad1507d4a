"""The live pictures of LRPT."""

import numpy as np

from dsp.arrays import Array
from frames.ccsds.packets import Packet
from tirosdr.missions.meteor.lrpt import packets as lrpt_packets
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.preview import msumr_previews
from tirosdr.products.preview.frame_store import Arrival
from tirosdr.products.preview.packet_lines import StampedLines, cadu_text
from tirosdr.products.preview.views import LiveView


class LrptLines(StampedLines):
    """A line's words are the six channels' counts, one after another, with 0 for a gap."""

    channel, day_0 = msumr.VIRTUAL_CHANNEL, lrpt_packets.DAY_0

    def __init__(self) -> None:
        super().__init__(msumr.LINE_S, msumr.STRIP_LINES)
        self._strips: dict[int, Array] = {}
        lrpt_packets.pieces([Packet(bytearray(msumr.CODED_FROM), 0)])  # The kernel must not load in mid-pass.

    def _take(self, packets: list[Packet], arrival: Arrival) -> None:
        images = []
        for packet in filter(lrpt_packets.is_well_formed, packets):
            if packet.apid == msumr.HEADER_APID:
                self._identify("msumr_id", int(msumr.satellite_id(lrpt_packets.header(packet))))
            else:
                images.append(packet)
        for packet, counts in zip(images, lrpt_packets.pieces(images).counts, strict=True):
            if (first := self._row(packet.time_s, arrival)) is None:
                continue
            if first not in self._strips:
                self._strips[first] = np.zeros(
                    (msumr.STRIP_LINES, msumr.CHANNELS * msumr.LRPT_PIXELS), np.uint16
                )
            channel, place = lrpt_packets.place(packet)
            left, strip = channel * msumr.LRPT_PIXELS + place * msumr.PACKET_PIXELS, self._strips[first]
            np.copyto(strip[:, left : left + msumr.PACKET_PIXELS], counts, where=counts > 0)
            for row, words in enumerate(strip, first):
                self._put(row, words, arrival)


_FRAME_TEXT = cadu_text({msumr.VIRTUAL_CHANNEL: "MSU-MR"})
LIVE_VIEW = LiveView(msumr_previews(msumr.LRPT_PIXELS), LrptLines, _FRAME_TEXT)
