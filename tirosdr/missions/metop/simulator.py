"""What a MetOp sends. Any frame can be made alone from its number, so passes may be of any length."""

import math
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from frames.bits import pack_ten_bits
from frames.ccsds import vcdu
from tirosdr.instruments.avhrr import scene
from tirosdr.instruments.microwave import simulator as microwave
from tirosdr.instruments.tovs import simulator as tovs
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop.link import MODE
from tirosdr.model import Array, Catalogue, Satellite
from tirosdr.modulations.psk.modulator import PskModulator, cadu_of
from tirosdr.simulate import packets
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.transmitter import Demo, FrameMaker, Spacecraft, Transmitter

DAY_0 = datetime(2000, 1, 1, tzinfo=UTC)
CYCLE_S = 32  # In which AMSU-A makes four scans, and HIRS five.
WITHOUT_HIRS = ("metop-c",)
ROUND = 32
"""In so many frames, every fourth is offered to the AVHRR, and one each to the sounders and to MHS."""
OTHERS = ((10, 160), (27, 35))
"""Virtual channels and APIDs of instruments that we do not decode. They send random data."""


class MetOp:
    """A simulated MetOp."""

    def __init__(self, satellite: Satellite, start: datetime, seed: int = 0, with_3a: bool = False) -> None:
        """``start`` is when frame 0 begins. Each scan is sent during the next, so the first began earlier."""
        self.satellite, self.start, self.seed, self.with_3a = satellite, start, seed, with_3a
        self._id = satellite.properties.get("ccsds_id", 0)
        self._avhrr = satellite.name if satellite.name in Catalogue().section("avhrr") else "noaa-19"
        self._noise = np.random.default_rng(seed).bytes(1 << 16)
        sounders = [metop.AMSU_A1, metop.AMSU_A2, *([] if satellite.name in WITHOUT_HIRS else [metop.HIRS])]
        scans = ((each, scan) for each in sounders for scan in range(round(CYCLE_S / each.scan_s)))
        self._sounder_scans = sorted(scans, key=lambda pair: pair[1] * pair[0].scan_s)
        sounder_bytes = sum(each.packet_bytes for each, _ in self._sounder_scans)
        # For each place in a round: the channel, the time that one of its batches takes, and its next place.
        avhrr = packets.VirtualChannel(self._id, 9, 12_966, lambda line: [self.avhrr_packet(line)])
        self._offers = {
            **dict.fromkeys(range(0, ROUND, 4), (avhrr, 1 / 6, 4)),
            1: (packets.VirtualChannel(self._id, 3, sounder_bytes, self._sounder_packets), CYCLE_S, ROUND),
            3: (packets.VirtualChannel(self._id, 12, 1308, self._mhs_packets), 8 / 3, ROUND),
        }

    def ahrpt_frame(self, number: int) -> Array:
        """Return the 892 bytes between the ASM and the check bytes."""
        if offer := self._offers.get(number % ROUND):
            channel, batch_s, spacing = offer
            per_offer = spacing * metop.FRAMING.period_s / batch_s * channel.batch_bytes / vcdu.ZONE_BYTES
            sent, due = (math.ceil((number // spacing + n) * per_offer) for n in (0, 1))
            if due > sent:
                return channel.frame(sent)
        offset = number * 997 % (len(self._noise) - vcdu.ZONE_BYTES)
        noise = self._noise[offset : offset + vcdu.ZONE_BYTES]
        if number % 4 == 2:
            return self._other(OTHERS[0], number // 4, noise)
        if number % 8 == 7:
            return self._other(OTHERS[1], number // 8, noise)
        return vcdu.frame(self._id, vcdu.IDLE_VCID, 0, 0x7FE, noise)

    def avhrr_packet(self, line: int) -> bytes:
        earth = scene.earth_counts()[line % scene.LINES].copy()
        for index, channel in enumerate(("3b", "4", "5"), 2):
            earth[:, index] = scene.thermal_counts(scene.earth()[2][line % scene.LINES], channel, self._avhrr)
        space, blackbody = scene.SPACE_COUNTS.copy(), scene.BLACKBODY_COUNTS.copy()
        if self.with_3a:
            earth[:, 2], space[2], blackbody[2] = earth[:, 1], space[1], blackbody[1]
        thermometer = [0, 0, *[scene.THERMOMETER_COUNTS[line % 5]] * 3]
        before = [*np.tile(space, 10), *[line % 1024] * 5]
        after = [*[scene.PATCH_COUNTS] * 5, *np.tile(blackbody, 10)]
        words = np.concatenate([before, earth.ravel(), thermometer, after, [0]])
        return self._packet(104 - self.with_3a, line, 1 / 6, pack_ten_bits(words)[:-1])

    def _sounder_packets(self, cycle: int) -> list[bytes]:
        made = []
        for instrument, place in self._sounder_scans:
            scan = round(CYCLE_S / instrument.scan_s) * cycle + place
            if instrument is metop.HIRS:
                data = tovs.hirs_line(scan, self.satellite)
            else:
                data = microwave.amsu_words(scan, self.satellite.name)[instrument is metop.AMSU_A2]
            made.append(self._packet(instrument.apids[0], scan, instrument.scan_s, data))
        return made

    def _mhs_packets(self, scan: int) -> list[bytes]:
        return [self._packet(34, scan, 8 / 3, microwave.mhs_packet(scan, self.satellite.name))]

    def _packet(self, apid: int, scan: int, scan_s: float, data: Array) -> bytes:
        began_s = (scan - 1) * scan_s
        on_board = round((100_000 + began_s) * 65_536) % 2**40
        times = packets.stamp(self.start + timedelta(seconds=began_s) - DAY_0) + on_board.to_bytes(6)
        packet = packets.packet(apid, scan, times + data.tobytes() + bytes(2))
        return packet[:-2] + metop.checksum(packet).to_bytes(2)

    def _other(self, channel_and_apid: tuple[int, int], count: int, noise: bytes) -> Array:
        channel, apid = channel_and_apid
        return vcdu.frame(self._id, channel, count, 0, packets.packet(apid, count, noise[6:]))


def _cadus(craft: Spacecraft) -> FrameMaker:
    frame = MetOp(craft.satellite, craft.start, craft.seed).ahrpt_frame
    return lambda number: cadu_of(frame(number), metop.CODING)


_DEMO = Demo(10, 4.5e6, ChannelModel(9, 21e3, -300, 30, linewidth_hz=3, dc=0.1))
TRANSMITTER = Transmitter("metop-b", _cadus, partial(PskModulator, metop.CODING, MODE), _DEMO)
