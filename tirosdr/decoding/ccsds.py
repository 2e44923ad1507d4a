"""What the links that send CCSDS packets share: which frames to trust, their places, and their packets."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from frames.ccsds import vcdu
from frames.ccsds.packets import STAMPED_BYTES, Packet, Reassembler
from tirosdr.decoding.timeline import LONGEST_GAP_S
from tirosdr.model import Array, FrameArrays


@dataclass
class Downlink:
    """The CADUs of a pass, with their places in time and which of them can be trusted."""

    frames: Array
    trusted: Array  # Corrected, well formed, and from the spacecraft that most are from.
    spacecraft: int | None
    rows: Array
    faults: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, received: FrameArrays, period_s: float) -> "Downlink":
        frames = received.words
        trusted = received.in_sync.astype(bool) & vcdu.is_frame(frames)
        senders = vcdu.spacecraft(frames)
        spacecraft = commonest(senders[trusted & (vcdu.vcid(frames) != vcdu.IDLE_VCID)])
        trusted &= (senders == spacecraft) | (vcdu.vcid(frames) == vcdu.IDLE_VCID)
        lost = _lost_before(frames, trusted)
        lost *= np.cumsum(lost * (lost * period_s <= LONGEST_GAP_S)) * period_s <= LONGEST_GAP_S
        lost *= lost * period_s <= LONGEST_GAP_S
        # The receiver's clock shows the gaps in samples, and only the counters show those in a file.
        gaps = np.maximum(
            np.cumsum(lost + trusted - 1), rows_by_arrival(received, period_s) - np.arange(len(lost))
        )
        return cls(frames, trusted, spacecraft, np.arange(len(lost)) + np.maximum.accumulate(gaps))

    def packets(self, channel: int, apids: Collection[int]) -> Iterator[Packet]:
        """Give the packets of one VCID in the order sent."""
        reassembler = Reassembler()
        wanted = self.trusted & (vcdu.vcid(self.frames) == channel) & ~vcdu.is_encrypted(self.frames)
        for number in np.flatnonzero(wanted).tolist():
            yield from (p for p in reassembler.process(self.frames[number], number) if p.apid in apids)
        yield from (each for each in reassembler.flush() if each.apid in apids)
        self.faults += reassembler.faults

    def summary(self) -> dict[str, int]:
        """Count the frames of each VCID, for the report."""
        channels, counts = np.unique(vcdu.vcid(self.frames)[self.trusted], return_counts=True)
        return dict(zip(map(str, channels.tolist()), counts.tolist(), strict=True))


def rows_by_arrival(received: FrameArrays, period_s: float) -> Array:
    steps = np.rint(np.diff(received.offset_s) / period_s).clip(min=1)
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def commonest(values: Array) -> int | None:
    return int(np.bincount(values).argmax()) if len(values) else None


def without_repeats(packets: Iterable[Packet]) -> list[Packet]:
    """Keep only the most complete of the packets that have the same header and time stamp."""
    kept: dict[bytes, Packet] = {}
    for packet in packets:
        first = kept.setdefault(bytes(packet.data[:STAMPED_BYTES]), packet)
        if packet.head > first.head:
            first.data, first.holes = packet.data, packet.holes
    return [*kept.values()]


def _lost_before(frames: Array, trusted: Array) -> Array:
    """Return for each frame how many frames of its VCID were lost before it, by its counter."""
    lost, channels, counters = np.zeros(len(frames), np.int64), vcdu.vcid(frames), vcdu.counter(frames)
    for channel in set(np.unique(channels[trusted]).tolist()) - {vcdu.IDLE_VCID}:
        own = np.flatnonzero(trusted & (channels == channel))
        steps = np.diff(counters[own]) % vcdu.COUNTER_CYCLE
        forward = np.pad(steps < vcdu.COUNTER_CYCLE // 2, 1, constant_values=True)
        # A wrong counter is a step out and a step back.
        for n in np.flatnonzero((steps > 1) & forward[:-2] & forward[1:-1] & forward[2:]):
            lost[own[n + 1]] = vcdu.frames_between(*counters[own[n : n + 2]].tolist()) or 0
    return lost
