"""The image lines of links whose frames are not lines, made as the frames come."""

from datetime import datetime, timedelta

import numpy as np

from dsp.arrays import Array
from frames.ccsds import cadu, vcdu
from frames.ccsds.packets import DAY_S, Packet, Reassembler
from frames.frame import Frame
from gui.player import Arrival
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.hrpt.decoder import decode_meteor_hrpt
from tirosdr.missions.meteor.hrpt.lines import BYTE_S, FRAME_BYTES, MOST_WRONG_SYNC_BITS
from tirosdr.missions.meteor.lrpt import packets as lrpt_packets
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop import scans as metop_scans
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.model.decoded import Hints, Received
from tirosdr.model.satellites import satellite_with
from tirosdr.products.preview.frame_store import Log

MOST_LAG_S = 6.0
DOUBTS_TO_RESTART = 3
LONGEST_FLYWHEEL_FRAMES = 200
FRAMES_TO_IDENTIFY = 100


class _StampedLines:
    """Stamps give the rows, so a stretch that is played again falls on the same ones."""

    channel: int
    day_0: datetime

    def __init__(self, line_s: float, lines_per_stamp: int = 1) -> None:
        self.lines = Log(line_s)
        self._step = lines_per_stamp
        self._reassembler = Reassembler()
        self._row_0_s: float | None = None
        self._doubted_s: set[float] = set()
        self._identifier: int | None = None

    def add(self, arrival: Arrival, follows: bool) -> None:
        words = arrival.frame.words
        if not follows:
            self._reassembler = Reassembler()
        if arrival.frame.in_sync and vcdu.channel(words) == self.channel and vcdu.is_frame(words):
            self._take(self._reassembler.process(words, 0), arrival)

    def _take(self, packets: list[Packet], arrival: Arrival) -> None:
        raise NotImplementedError

    def _identify(self, key: str, identifier: int) -> None:
        if identifier != self._identifier and (satellite := satellite_with(key, identifier)):
            self.lines.satellite = satellite.name
        self._identifier = identifier

    def _row(self, stamp_s: float, arrival: Arrival) -> int | None:
        """None for a stamp that is far from its arrival, until several in a row are."""
        if np.isnan(stamp_s):
            return None
        time_s, step_s = arrival.start_s + arrival.frame.offset_s, self._step * self.lines.period_s
        if self._row_0_s is None or len(self._doubted_s) >= DOUBTS_TO_RESTART:
            # Rounded up, so that a seek to the very start finds room for what was scanned before it.
            self._row_0_s = stamp_s - np.ceil(time_s / step_s) * step_s
            self.lines.start = self.day_0 + timedelta(seconds=self._row_0_s) if stamp_s > DAY_S + 1 else None
        lag_s = (stamp_s - self._row_0_s - time_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if abs(lag_s) > MOST_LAG_S:
            self._doubted_s.add(stamp_s)
            return None
        self._doubted_s.clear()
        row = self._step * round((time_s + lag_s) / step_s)
        return row if row >= 0 else None

    def _put(self, row: int, words: Array, arrival: Arrival) -> None:
        self.lines.put(row, Frame(words, row * self.lines.period_s, True, arrival.frame.snr_db))


class LrptLines(_StampedLines):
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


class AhrptLines(_StampedLines):
    """A line's words are the AVHRR's, where a frame of NOAA's HRPT has them, with 0 for a gap."""

    channel, day_0 = metop.AVHRR.channel, metop_scans.DAY_0

    def __init__(self) -> None:
        super().__init__(metop.AVHRR.scan_s)

    def _take(self, packets: list[Packet], arrival: Arrival) -> None:
        for packet in packets:
            is_scan = packet.apid in metop.AVHRR.apids and len(packet.data) == metop.AVHRR.packet_bytes
            if is_scan and (row := self._row(packet.time_s, arrival)) is not None:
                self._identify("ccsds_id", int(vcdu.spacecraft(arrival.frame.words)))
                self._put(row, self._as_hrpt(packet), arrival)

    def _as_hrpt(self, packet: Packet) -> Array:
        sent, _ = metop.avhrr_words(np.frombuffer(packet.data, np.uint8), packet.present())
        words = np.zeros(hrpt.FRAMING.words, np.uint16)
        words[hrpt.IDENTIFICATION] = packet.apid == metop.AVHRR_3A_APID
        day = (self.day_0 + timedelta(seconds=packet.time_s)).timetuple().tm_yday
        words[hrpt.TIME_CODE] = hrpt.time_code(np.array(day), np.array(int(packet.time_s % DAY_S * 1000)))
        words[hrpt.THERMOMETER], words[hrpt.SPACE] = sent[metop.THERMOMETER], sent[metop.SPACE]
        words[hrpt.BLACKBODY] = sent[metop.BLACKBODY].reshape(-1, hrpt.CHANNELS)[:, 2:].ravel()
        words[hrpt.EARTH] = sent[metop.EARTH]
        return words


class MeteorHrptLines:
    """Words are as LRPT's. Each line follows the one before, unless its sync is found elsewhere."""

    def __init__(self) -> None:
        self.lines = Log(msumr.LINE_S)
        self._data = np.zeros(0, np.int16)
        """The bytes that are not yet in a line, with −1 for those that were lost."""
        self._in_step, self._end_s = False, 0.0
        self._recent: list[Frame] = []

    def add(self, arrival: Arrival, follows: bool) -> None:
        frame = arrival.frame
        lost = max(round((frame.offset_s - self._end_s) / cadu.METEOR_HRPT.period_s), 0)
        if not follows or lost > LONGEST_FLYWHEEL_FRAMES:
            self._data, self._in_step, self._recent, lost = self._data[:0], False, [], 0
        gap = np.full(lost * FRAME_BYTES, -1, np.int16)
        self._data = np.concatenate([self._data, gap, meteor.MSU_MR.of(frame.words)])
        self._end_s = frame.offset_s + cadu.METEOR_HRPT.period_s
        while len(self._data) >= msumr.LINE_BYTES:
            line = self._data[np.newaxis, : msumr.LINE_BYTES]
            syncs = meteor.find_sync(line[0].astype(np.uint8), msumr.SYNC, MOST_WRONG_SYNC_BITS)
            self._in_step |= bool(len(syncs))
            if self._in_step and not syncs[:1].any():
                words = msumr.earth_view(line.astype(np.uint8), line >= 0).ravel()
                made = Frame(words, self._end_s - len(self._data) * BYTE_S, bool(len(syncs)), frame.snr_db)
                self.lines.add(Arrival(arrival.start_s, made, made))
            skipped = syncs[0] if len(syncs) else 0 if self._in_step else msumr.LINE_BYTES // 2
            self._data = self._data[skipped or msumr.LINE_BYTES :]
        if self.lines.start is None and self.lines.frames:
            self._identify(frame)

    def _identify(self, frame: Frame) -> None:
        """Any one frame may have wrong bits, so the decoder is left to vote on a batch."""
        self._recent.append(frame)
        if len(self._recent) >= FRAMES_TO_IDENTIFY:
            reception, self._recent = (
                decode_meteor_hrpt(Received.of(self._recent), Hints(instruments=False)),
                [],
            )
            self.lines.satellite = reception.satellite or self.lines.satellite
            if reception.start:
                row, line = self.lines.latest_row, self.lines.frames[self.lines.latest_row]
                row_0_s = line.offset_s - reception.offset_s - row * msumr.LINE_S
                self.lines.start = reception.start + timedelta(seconds=row_0_s)
