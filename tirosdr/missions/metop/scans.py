"""One MetOp instrument's packets, each on the line that its time stamp gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from dsp.arrays import Array
from frames.ccsds.packets import Packet
from tirosdr.decoding.timeline import CHECKED, RAW, Timeline, timeline
from tirosdr.instruments.microwave.decoder import DAMAGED, LOST, ScanBytes
from tirosdr.missions.metop import layout as metop

DAY_0 = datetime(2000, 1, 1, tzinfo=UTC)
BUFFERED_S = 5.0  # A slow instrument's packet waits for a frame to fill.
BATCH = 256


@dataclass(frozen=True)
class Placed:
    """One instrument's packets in order, with the line of each."""

    packets: list[Packet]
    damaged: Array
    lines: Array
    sent_s: Array  # When each began to come, from the link's first frame.
    times: Timeline

    @classmethod
    def of(cls, packets: list[Packet], damaged: Array, sent_s: Array, scan_s: float) -> "Placed":
        stamps_s = np.array([each.time_s for each in packets])
        slack_s = BUFFERED_S if scan_s > 1 else 2 * scan_s
        times = timeline(stamps_s, np.where(damaged, RAW, CHECKED), sent_s, scan_s, slack_s)
        best = times.one_per_line()
        return cls([packets[n] for n in best], damaged[best], times.lines[best], sent_s[best], times)

    def batches(self) -> Iterator[tuple[slice, Array, Array]]:
        """Give a few packets at a time: which they are, their bytes, and which bytes are present."""
        for first in range(0, len(self.packets), BATCH):
            some = slice(first, first + BATCH)
            data = np.array([np.frombuffer(each.data, np.uint8) for each in self.packets[some]])
            yield some, data, np.array([each.present() for each in self.packets[some]])

    def readings(self) -> ScanBytes:
        """Return the instrument's own bytes, for every line."""
        packets = ScanBytes.lost((len(self.times.time_s), len(self.packets[0].data)))
        for some, data, present in self.batches():
            faults = np.where(present, DAMAGED * self.damaged[some, np.newaxis], LOST)
            packets[self.lines[some]] = ScanBytes(data, faults)
        return packets[:, metop.DATA]


def fails_checksum(packet: Packet) -> bool:
    """Check a whole packet. One with holes cannot be checked, but has passed Reed-Solomon."""
    return not packet.holes and metop.checksum(packet.data) != 0
