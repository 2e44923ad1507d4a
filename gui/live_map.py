"""Where the window's picture is on the Earth, worked out in the background while it grows."""

import threading
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from gui.decoding import Decoder, make_map
from gui.subprocess_job import run_in_subprocess
from tirosdr.model import Array, Frame, InputError, link_named, satellite_named
from tirosdr.orbit.choice import elements_for
from tirosdr.orbit.geolocation import LONGEST_PASS_S, Geolocation
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import Map

MIN_LINES = 8
MAX_DATING_LINES = 128
"""Only so many lines are decoded for the satellite and the time. A whole pass would stall the window."""


class LiveMap:
    """The map of a growing pass. It is tried again whenever the pass has doubled, until it is settled."""

    def __init__(self, store: FrameStore, instrument: str, pixels: int, decoder: Decoder) -> None:
        self._store, self._instrument, self._pixels = store, instrument, pixels
        self._metadata, self._decoder = decoder.metadata, decoder
        self.map: Map | None = None
        self.needs = "The map comes once enough has been received."  # Why there is none.
        self._due, self._settled = MIN_LINES, False
        self._thread: threading.Thread | None = None
        if self._metadata.format == "simulated":
            self.needs, self._settled = "The simulated Earth has no map.", True

    def update(self) -> None:
        """Start to locate the pass in another thread, if that is due."""
        lines = self._store.lines
        if lines.in_sync < self._due or (self._thread and self._thread.is_alive()):
            return
        outgrown = self.map and not 0 <= lines.latest_row - self.map.first_row < self.map.geolocation.lines
        if (outgrown and lines.frames[lines.latest_row].in_sync) or not self._settled:
            rows = np.flatnonzero(lines.readings["in_sync"] == 1)
            rows = rows[np.abs(rows - lines.latest_row) * lines.period_s < 0.9 * LONGEST_PASS_S]
            if len(rows):
                self._due = lines.in_sync + (MIN_LINES if self._settled else len(rows))
                frames = self._store.raw if lines is self._store else {}  # A decoder takes frames, not lines.
                raw = {row: frame for row, frame in frames.items() if row >= rows[0]}
                self._thread = threading.Thread(target=self._locate, args=(rows, raw), daemon=True)
                self._thread.start()

    def _locate(self, rows: Array, raw: Mapping[int, Frame]) -> None:
        first_row, has_clock = int(rows[0]), link_named(self._decoder.link).has_time_code
        try:
            if not (geolocation := self._geolocation(rows, raw)):
                return
            # Where there is no clock, the coasts must set the time.
            lines = [] if has_clock else self._store.in_order(raw)
            is_drawn = self.map is not None and self.map.first_row == first_row
            if lines or not is_drawn:
                made = run_in_subprocess(
                    partial(make_map, geolocation, first_row, self._decoder, is_drawn), lines
                )
                self.map = made or self.map
        except InputError as error:
            self.needs = str(error)
            return
        self._settled = bool((raw or self._store.lines.start) if has_clock else self.map and self.map.matched)

    def _geolocation(self, rows: Array, raw: Mapping[int, Frame]) -> Geolocation | None:
        satellite, start = self._identified(rows, raw) if raw else self._assembled(int(rows[0]))
        if not (satellite and start):
            self.needs = "The map needs the satellite and the date, which this source has not given."
            return None
        choice = elements_for(satellite_named(satellite), start)
        if not choice.orbit:
            self.needs = f"There is no orbit of {satellite} for that day. See 'tirosdr orbits'."
            return None
        return Geolocation.of(choice.orbit, satellite, self._instrument, start, pixels=self._pixels)

    def _identified(self, rows: Array, raw: Mapping[int, Frame]) -> tuple[str | None, datetime | None]:
        since = int(rows[-MAX_DATING_LINES:][0])
        decoded = self._decoder.identify(self._store.in_order({row: raw[row] for row in raw if row >= since}))
        if not (decoded and decoded.start):
            return None, None
        earlier_s = (since - rows[0]) * self._store.period_s
        return decoded.satellite, decoded.start - timedelta(seconds=earlier_s)

    def _assembled(self, first_row: int) -> tuple[str | None, datetime | None]:
        lines = self._store.lines
        start = lines.start or self._metadata.start
        return lines.satellite or self._metadata.satellite, start and start + timedelta(
            seconds=first_row * lines.period_s
        )
