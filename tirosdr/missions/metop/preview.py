"""The live pictures of AHRPT."""

import numpy as np

from frames.ccsds import vcdu
from frames.ccsds.packets import Packet
from tirosdr.instruments.avhrr.preview import avhrr_previews
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop.scans import DAY_0
from tirosdr.products.preview.frame_store import Arrival
from tirosdr.products.preview.packet_lines import StampedLines, cadu_text
from tirosdr.products.preview.views import LiveView

_CARRIES = {metop.AVHRR.channel: "AVHRR", metop.HIRS.channel: "sounders", metop.MHS.channel: "MHS"}
_CARRIES |= {10: "IASI", 15: "ASCAT", 24: "GOME-2", 27: "A-DCS", 34: "messages"}


class AhrptLines(StampedLines):
    """A line's words are those of the AVHRR's packet, with 0 for a gap, and then 1 if it has channel 3A."""

    channel, day_0 = metop.AVHRR.channel, DAY_0

    def __init__(self) -> None:
        super().__init__(metop.AVHRR.scan_s)

    def _take(self, packets: list[Packet], arrival: Arrival) -> None:
        for packet in packets:
            is_scan = packet.apid in metop.AVHRR.apids and len(packet.data) == metop.AVHRR.packet_bytes
            if is_scan and (row := self._row(packet.time_s, arrival)) is not None:
                self._identify("ccsds_id", int(vcdu.spacecraft(arrival.frame.words)))
                words, _ = metop.avhrr_words(np.frombuffer(packet.data, np.uint8), packet.present())
                self._put(row, np.append(words, np.uint16(packet.apid == metop.AVHRR_3A_APID)), arrival)


_PREVIEWS = avhrr_previews(metop.earth_view, lambda words: words[:, -1] > 0)
LIVE_VIEW = LiveView(_PREVIEWS, AhrptLines, cadu_text(_CARRIES))
