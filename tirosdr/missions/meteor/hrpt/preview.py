"""The live pictures of Meteor's HRPT."""

from datetime import timedelta

import numpy as np

from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.hrpt.decoder import decode_meteor_hrpt
from tirosdr.missions.meteor.hrpt.lines import BYTE_S, FRAME_BYTES, MAX_WRONG_SYNC_BITS
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.preview import msumr_previews
from tirosdr.model import DecodeContext, Frame, FrameArrays
from tirosdr.products.preview.frame_store import Arrival, FrameStore
from tirosdr.products.preview.views import LiveView

LONGEST_FLYWHEEL_FRAMES = 200

FRAMES_TO_IDENTIFY = 100


class MeteorHrptLines:
    """This assembler makes lines as LRPT's does. Each follows the last, unless its sync is elsewhere."""

    def __init__(self) -> None:
        self.lines = FrameStore(msumr.LINE_S)
        self._data = np.zeros(0, np.int16)
        """The bytes that are not yet in a line, with −1 for those that were lost."""
        self._in_step, self._end_s = False, 0.0
        self._recent: list[Frame] = []

    def add(self, arrival: Arrival, follows: bool) -> None:
        frame = arrival.frame
        lost = max(round((frame.offset_s - self._end_s) / meteor.FRAMING.period_s), 0)
        if not follows or lost > LONGEST_FLYWHEEL_FRAMES:
            self._data, self._in_step, self._recent, lost = self._data[:0], False, [], 0
        gap = np.full(lost * FRAME_BYTES, -1, np.int16)
        self._data = np.concatenate([self._data, gap, meteor.MSU_MR.of(frame.words)])
        self._end_s = frame.offset_s + meteor.FRAMING.period_s
        while len(self._data) >= msumr.LINE_BYTES:
            line = self._data[np.newaxis, : msumr.LINE_BYTES]
            syncs = meteor.find_sync(line[0].astype(np.uint8), msumr.SYNC, MAX_WRONG_SYNC_BITS)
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
        """Let the decoder vote on a batch of frames, since any one may have wrong bits."""
        self._recent.append(frame)
        if len(self._recent) >= FRAMES_TO_IDENTIFY:
            decoded = decode_meteor_hrpt(FrameArrays.of(self._recent), DecodeContext(instruments=False))
            self._recent = []
            self.lines.satellite = decoded.satellite or self.lines.satellite
            if decoded.start:
                row, line = self.lines.latest_row, self.lines.frames[self.lines.latest_row]
                row_0_s = line.offset_s - decoded.offset_s - row * msumr.LINE_S
                self.lines.start = decoded.start + timedelta(seconds=row_0_s)


LIVE_VIEW = LiveView(msumr_previews(msumr.PIXELS), MeteorHrptLines)
