"""CCSDS packets, joined again from the frames of one virtual channel."""

import struct
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Array
from frames.ccsds import vcdu

HEADER_BYTES = 6
STAMPED_BYTES = 14  # The header and the time stamp.
IDLE_APID = 2047
COUNT_CYCLE = 1 << 14
DAY_S = 86_400


@dataclass(slots=True)
class Packet:
    """A CCSDS space packet. It has the length that its header says, with zeros for lost bytes."""

    data: bytearray
    frame: int  # The number of the frame in which it began.
    holes: list[tuple[int, int]] = field(default_factory=list)
    """The start and stop of each stretch that was lost."""

    @property
    def apid(self) -> int:
        return (self.data[0] & 7) << 8 | self.data[1]

    @property
    def count(self) -> int:
        return (self.data[2] & 63) << 8 | self.data[3]

    @property
    def head(self) -> int:
        """How many bytes came before any was lost."""
        return self.holes[0][0] if self.holes else len(self.data)

    @property
    def time_s(self) -> float:
        """The time from the spacecraft's day 0, or NaN if the stamp is lost, absent or impossible."""
        if self.head < STAMPED_BYTES or not self.data[0] & 8:
            return np.nan
        day, ms, us = struct.unpack_from(">HIH", self.data, HEADER_BYTES)
        return day * DAY_S + ms / 1e3 + us / 1e6 if ms < 1000 * (DAY_S + 1) and us < 1000 else np.nan

    def present(self) -> Array:
        """Say for each byte whether it was received."""
        present = np.ones(len(self.data), bool)
        for start, stop in self.holes:
            present[start:stop] = False
        return present


class Reassembler:
    """This class joins the frames of one VCID into packets. It keeps a packet that has lost bytes.

    Pieces are joined only where the frame's pointer to its first header agrees with the packet's length.
    """

    def __init__(self) -> None:
        self.faults: Counter[str] = Counter()
        """How often each thing went wrong: ``repeated`` frames, and ``malformed`` pointers or headers."""
        self._last: tuple[int, bytes] | None = None
        self._packet: Packet | None = None

    def process(self, cadu: Array, number: int) -> list[Packet]:
        """Return the packets that end in this frame, or before it."""
        data = cadu[: vcdu.ZONE.stop].tobytes()
        counter, zone = int.from_bytes(data[6:9]), data[vcdu.ZONE]
        pointer = int.from_bytes(data[12:14]) & vcdu.NO_HEADER
        if self._last == (counter, zone):
            self.faults["repeated"] += 1
            return []
        lost = vcdu.frames_between(self._last[0], counter) if self._last else None
        self._last = counter, zone
        packets = self._go_on(zone, pointer, lost)
        while pointer < len(zone):
            if zone[pointer] >> 4:  # Version and type are 0.
                self.faults["malformed"] += 1
                break
            size = _size(zone[pointer : pointer + HEADER_BYTES]) or len(zone)
            self._packet = Packet(bytearray(zone[pointer : pointer + size]), number)
            pointer += size
            if pointer <= len(zone) and len(self._packet.data) >= HEADER_BYTES:
                packets += self.flush()
        return packets

    def flush(self) -> list[Packet]:
        """Return the packet in hand, with a hole for what is still to come."""
        packet, self._packet = self._packet, None
        if packet is None or not (size := _size(packet.data)) or packet.apid == IDLE_APID:
            return []
        _skip(packet, size - len(packet.data))
        return [packet]

    def _go_on(self, zone: bytes, pointer: int, lost: int | None) -> list[Packet]:
        """Continue the unfinished packet, if this zone starts with the rest of it."""
        if self._packet is None:
            return []
        data, skipped = self._packet.data, (lost or 0) * len(zone)
        size = _size(data) if lost else _size(data[:HEADER_BYTES] + zone[:HEADER_BYTES])
        left = size - len(data) - skipped
        if left <= 0 or pointer != (left if left < len(zone) else vcdu.NO_HEADER):
            self.faults["malformed"] += lost == 0
            return self.flush()
        # Without a frame counter, one gap in a few hundred would pass that test by chance.
        if lost is None and not _follows(data[:HEADER_BYTES] + zone[:HEADER_BYTES], zone[left:]):
            return self.flush()
        _skip(self._packet, skipped)
        data += zone[:left]
        return self.flush() if left <= len(zone) else []


def _size(data: bytes | bytearray) -> int:
    """Return the size of the packet that begins so, or 0 if its header is incomplete."""
    return (data[4] << 8 | data[5]) + HEADER_BYTES + 1 if len(data) >= HEADER_BYTES else 0


def _follows(first: bytearray, second: bytes) -> bool:
    """Say whether the second packet may follow the first, where all APIDs share one count."""
    before, after = Packet(first, 0), Packet(bytearray(second[:4]), 0)
    return len(second) < 4 or after.apid == IDLE_APID or (after.count - before.count) % COUNT_CYCLE == 1


def _skip(packet: Packet, count: int) -> None:
    if count:
        packet.holes.append((len(packet.data), len(packet.data) + count))
        packet.data += bytes(count)
