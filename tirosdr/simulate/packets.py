"""Packets, and the virtual channel that cuts them into frames."""

import struct
from bisect import bisect_left
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from itertools import accumulate

from dsp.arrays import Array
from frames.ccsds import vcdu

IDLE_APID = 2047
SHORTEST_BYTES = 7
MIDDLE, FIRST, LAST, ALONE = range(4)


def packet(apid: int, count: int, body: bytes, flags: int = ALONE) -> bytes:
    stamped = (apid != IDLE_APID) << 11
    return struct.pack(">HHH", stamped | apid, flags << 14 | count % 16_384, len(body) - 1) + body


def stamp(since_day_0: timedelta) -> bytes:
    us = 10**6 * since_day_0.seconds + since_day_0.microseconds
    return struct.pack(">HIH", since_day_0.days % 65_536, *divmod(us, 1000))


class VirtualChannel:
    """A simulated VCID. Its packets come in batches of one size, so any frame can be made alone."""

    def __init__(
        self, spacecraft: int, channel: int, batch_bytes: int, batch: Callable[[int], list[bytes]]
    ) -> None:
        """An idle packet fills any batch that is short."""
        self.spacecraft, self.channel, self.batch_bytes = spacecraft, channel, batch_bytes
        self._make, self._batch = batch, lru_cache(maxsize=3)(self._joined)

    def frame(self, number: int) -> Array:
        index, offset = divmod(number * vcdu.ZONE_BYTES, self.batch_bytes)
        data, starts = self._batch(index)
        zone = data[offset : offset + vcdu.ZONE_BYTES]
        if len(zone) < vcdu.ZONE_BYTES:
            zone += self._batch(index + 1)[0][: vcdu.ZONE_BYTES - len(zone)]
        first = starts[bisect_left(starts, offset)] - offset
        pointer = first if first < vcdu.ZONE_BYTES else vcdu.NO_HEADER
        return vcdu.frame(self.spacecraft, self.channel, number, pointer, zone)

    def _joined(self, index: int) -> tuple[bytes, list[int]]:
        packets = self._make(index)
        if spare := self.batch_bytes - sum(map(len, packets)):
            packets.append(packet(IDLE_APID, index, bytes(spare - 6)))
        return b"".join(packets), [*accumulate(map(len, packets), initial=0)]
