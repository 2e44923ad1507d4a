"""One source being received as one link: its player, and all that has come from it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from dsp.polyphase import PHASES, filter_at
from gui.decoding import Decoder
from gui.displays import display_for
from gui.feed import Updates
from gui.live_map import LiveMap
from gui.player import Player
from gui.sources import SampleSource, Tuning
from gui.subprocess_job import run_in_subprocess
from tirosdr.model import Frame, InputError, live_link
from tirosdr.pipeline.results import describe
from tirosdr.pipeline.tracking import TUNING
from tirosdr.products.preview.composites import CompositePreview, with_own_composites
from tirosdr.products.preview.frame_store import FrameStore

REFILTER_ROWS = 48
SETTLING_ROWS = 12
WARM_UP_S = 0.2


class Session:
    """One source received as one link. Making it is slow, and then it belongs to the window's thread."""

    def __init__(self, source: SampleSource, tuning: Tuning, start_s: float = 0) -> None:
        self.source, self.tuning, self.link = source, tuning, tuning.link
        self.declared = live_link(self.link)
        self.display = display_for(self.declared.modulation, source.recording)
        self.live_view = self.declared.live_view()
        self.store = FrameStore(self.declared.period_s, self.live_view.assembler)
        self.previews = with_own_composites(self.live_view.previews, mistakes := list[str]())
        if mistakes:
            self.source = replace(source, notes=(*source.notes, *mistakes))
        self._decoder = Decoder(self.link, describe(source.recording), source.recording.metadata)
        composite = next((each for each in self.previews if isinstance(each, CompositePreview)), None)
        self.live_map = None
        if composite:
            self.live_map = LiveMap(self.store, composite.instrument, composite.pixels, self._decoder)
        self.unsaved = False  # Whether there are frames that no file of the user's could give again.
        self.given_up = False
        """Whether the user has said that they are done with the pass, whatever more comes of it."""
        self._unrecorded = source.stream is not None
        refilter = self.live_view.refilter
        self.player = Player(source, tuning, self.display.listen, refilter and refilter.raw_stage, start_s)
        self.defaults = dict(self.player.values)
        _warm_up(self.player)

    @property
    def changes(self) -> dict[str, float]:
        """The changed settings to keep for another pass. The tuning is not among them."""
        values = self.player.values.items()
        return {name: value for name, value in values if name != TUNING and value != self.defaults[name]}

    def apply(self, settings: Mapping[str, float]) -> list[str]:
        """Set these, and all others but the tuning to their defaults. Returns why any were refused."""
        refusals = []
        defaults = {name: value for name, value in self.defaults.items() if name != TUNING}
        for name, value in {**defaults, **settings}.items():
            try:
                self.player.set(name, value)
            except InputError as error:
                refusals.append(str(error))
                with suppress(KeyError):
                    self.player.set(name, self.defaults[name])
        return refusals

    def take_updates(self) -> Updates:
        updates, stream = self.player.feed.take(), self.source.stream
        unrecorded = stream is not None and stream.record_path is None
        if not self.player.ended:  # The recorder is closed before the last frames are taken.
            self._unrecorded = unrecorded
        for time_s, status in updates["status"]:
            locked = next(iter(status.locks.values()))
            self.store.note(
                time_s, *((status.frequency_hz, status.clock_ppm) if locked else (np.nan, np.nan))
            )
        for arrival in updates["frames"]:
            self.store.add(arrival)
            self.unsaved |= arrival.frame.in_sync and self._unrecorded
        for row, raw, frame in updates["refiltered"]:
            self.store.refiltered(row, raw, frame)
        if updates["frames"] or updates["refiltered"]:
            updates["latest"] = [self.store.frames[self.store.latest_row]]
        return updates

    def refilter(self, raw: Mapping[int, Frame], first_row: float) -> None:
        """Filter a copy of the stored rows again, nearest first, until the setting moves again. Slow."""
        if not (refilter := self.live_view.refilter):
            return
        put, value = self.player.feed.putter("refiltered", keep=None), self.player.values[refilter.setting]
        rows = sorted(raw)
        for start in sorted(range(0, len(rows), REFILTER_ROWS), key=lambda n: abs(rows[n] - first_row)):
            if self.player.values[refilter.setting] != value:
                return
            settling = min(start, SETTLING_ROWS)
            some = rows[start - settling : start + REFILTER_ROWS]
            filtered = refilter.run([raw[n] for n in some], value)
            for row, frame in [*zip(some, filtered, strict=True)][settling:]:
                put((row, raw[row], frame))

    def save(self, raw: Mapping[int, Frame], parent: Path) -> Path:
        """Write what a decode would for a copy of the stored rows, in a new folder in the parent. Slow."""
        frames = self.store.in_order(raw)
        if refilter := self.live_view.refilter:
            frames = refilter.run(frames, self.player.values[refilter.setting])
        start = self.source.recording.metadata.start
        name = f"{self.link}-{start:%Y%m%d-%H%M%S}" if start else f"{Path(self.source.name).stem}-{self.link}"
        names = (parent / (f"{name}-{number}" if number > 1 else name) for number in count(1))
        folder = next(path for path in names if not path.exists())
        measured = [capture for _, capture in sorted(self.player.captures.items())]
        run_in_subprocess(partial(self._decoder.save, folder, measured), frames)
        if self.player.autosave:
            self.player.autosave.release(sum(frame.in_sync for frame in raw.values()))
        return folder

    def leave(self) -> None:
        """Leave the pass. Its autosave stays on disk unless it was saved or discarded. This is slow."""
        if autosave := self.player.autosave:
            autosave.release(math.inf if self.given_up else 0)
            autosave.let_go()


def _warm_up(player: Player) -> None:
    """Load or compile the kernels now, while the window says so. A radio has had its own warm-up."""
    if not player.source.stream:
        pipeline, recording = player.new_pipeline(), player.source.recording
        pipeline.feed(recording.excerpt(0, round(WARM_UP_S * recording.rate_hz)))
        pipeline.finish()
    filter_at(np.zeros(8, np.float32), np.zeros(8 * PHASES, np.float32), np.zeros(0))
