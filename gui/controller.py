"""All that the user can ask for, apart from how it looks: opening, tuning, presets, recording and saving."""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from gui import sources
from gui.feed import News
from gui.jobs import SAVING, Jobs
from gui.session import Reception
from gui.sources import Source, Tuning, Wish
from gui.state import Memory
from recordings.errors import InputError
from tirosdr.common import kernels
from tirosdr.common.workers import explain
from tirosdr.pipeline import presets
from tirosdr.pipeline.live.request import Request
from tirosdr.pipeline.tracking import TUNING

STOP_WAIT_S = 3.0


class Tone(Enum):
    BUSY, NOTE, WARNING, ERROR = range(4)


class Desk(QObject):
    loaded = Signal()
    """A source is ready, with all that it needed. Its plots have not been made yet."""
    started = Signal()
    """There is a new ``reception``."""
    tuned = Signal()
    told = Signal(str, Tone)
    """Empty text takes back the last message."""
    refused_file = Signal(Path)

    def __init__(self, parent: QObject, memory: Memory) -> None:
        super().__init__(parent)
        self.memory = memory
        self.jobs = Jobs(self, self.fail)
        self.reception: Reception | None = None
        self.request: Request | None = None
        """What the latest radio was opened with."""
        self.opening = False
        self.focus_row: Callable[[], float] = lambda: 0
        """Where the user is looking, which a changed filter should reach first."""
        self.build: Callable[[Reception], Iterator[None]] = lambda _: iter(())
        self.reveal: Callable[[], Iterator[None]] = lambda: iter(())
        """The steps that make a reception's plots before it starts, and those that then show them."""
        self._preset: presets.Preset = {}
        self._openings = 0
        self._warnings_told = 0

    def fail(self, error: BaseException) -> None:
        self.told.emit(explain(error), Tone.ERROR)

    def open_file(self, path: Path, wish: Wish) -> None:
        self._open(f"Looking for signals in {path.name}…", lambda: sources.open_file(path, wish), path=path)

    def open_simulation(self, link: str) -> None:
        self._open(f"Simulating a pass of {link.upper()}…", lambda: sources.open_simulation(link))

    def open_radio(self, request: Request) -> None:
        self.request, earlier = request, self.reception
        if earlier and earlier.source.stream:
            earlier.player.stop()

        def open_when_free() -> Source:
            if earlier and earlier.source.stream:
                earlier.player.join(STOP_WAIT_S)
            return sources.open_radio(request)

        self._open("Starting the radio…", open_when_free)

    def choose(self, tuning: Tuning) -> None:
        """Receive another signal in the same recording, from the same place."""
        if reception := self.reception:
            start_s = 0 if reception.player.ended else reception.player.position_s
            self._open(f"Changing to {tuning.link.upper()}…", lambda: reception.source, tuning, start_s)

    def take_news(self) -> News | None:
        if not (reception := self.reception):
            return None
        news = reception.take_news()
        if (stream := reception.source.stream) and len(stream.warnings) > self._warnings_told:
            fresh = stream.warnings[self._warnings_told :]
            self._warnings_told += len(fresh)
            self.told.emit(" ".join(fresh), Tone.WARNING)
        for error in news["errors"]:
            self.told.emit(f"Reception has stopped. {explain(error)}", Tone.ERROR)
        return news

    def set(self, name: str, value: float) -> None:
        if reception := self.reception:
            before = reception.player.values
            reception.player.set(name, value)
            self._after_tuning(reception, before)

    def tune(self, offset_hz: float) -> None:
        if self.reception and (setting := self.reception.player.receiver.settings.get(TUNING)):
            self.set(TUNING, min(max(round(offset_hz), setting.low), setting.high))

    def reset(self) -> None:
        if reception := self.reception:
            self._apply(reception, reception.defaults)

    def use_preset(self, preset: presets.Preset) -> None:
        """For the link that is being received, and for each other one when it next is."""
        self._preset = dict(preset)
        if (reception := self.reception) and reception.link in preset:
            self._apply(reception, self._preset.pop(reception.link))

    def load_preset(self, name_or_path: str | Path) -> None:
        def use(preset: presets.Preset) -> None:
            if self.reception and self.reception.link not in preset:
                self.told.emit(
                    f"That preset has no settings for {self.reception.link.upper()}.", Tone.WARNING
                )
            else:
                self.told.emit(f"Loaded the preset {name_or_path}.", Tone.NOTE)
            self.use_preset(preset)

        self.jobs.start(lambda: presets.load_preset(name_or_path), use, lane="presets")

    def save_preset(self, name_or_path: str | Path) -> None:
        """A preset that exists keeps what it has for other links."""
        if not (reception := self.reception):
            return
        ours = {reception.link: reception.changes}

        def save() -> Path:
            earlier = presets.load_preset(name_or_path) if presets.preset_path(name_or_path).exists() else {}
            return presets.save_preset(name_or_path, earlier | ours)

        self.jobs.start(save, lambda path: self.told.emit(f"Saved {path}.", Tone.NOTE), lane="presets")

    def set_gain(self, name: str, db: float) -> None:
        if self.reception and (stream := self.reception.source.stream):
            self.jobs.start(lambda: stream.set_gain(name, db), lane="radio")

    def record(self, path: Path | None) -> None:
        """Start to record the radio's IQ there, or with None stop."""
        if self.reception and (stream := self.reception.source.stream):
            # The file dialog has asked about replacing a file of that very name.
            start = partial(stream.start_record, path, overwrite=path.exists()) if path else None
            self.jobs.start(start or stream.stop_record, lane="radio")

    def save_products(self, parent: Path, then: Callable[[], object] = lambda: None) -> None:
        self.take_news()
        if not (reception := self.reception) or not reception.log.in_sync:
            self.fail(InputError("Nothing has been received in sync yet, so there is nothing to save."))
            return
        raw = dict(reception.log.raw)
        was_unsaved, reception.unsaved = reception.unsaved, False

        def done(folder: Path) -> None:
            self.told.emit(f"Saved {len(raw)} {reception.declared.counted} in {folder}.", Tone.NOTE)
            then()

        def failed(error: Exception) -> None:
            reception.unsaved |= was_unsaved
            self.fail(error)

        self.told.emit("Saving…", Tone.BUSY)
        self.jobs.start(lambda: reception.save(raw, parent), done, failed, lane=SAVING)

    def close(self) -> None:
        """Waits for files that are being written, and for the radio to be released."""
        self._openings += 1
        if self.reception:
            self.reception.player.stop()
            self.reception.player.join(STOP_WAIT_S)
            self.jobs.start(self.reception.leave, lane=SAVING)
        self.jobs.close()

    def _open(
        self,
        doing: str,
        make: Callable[[], Source],
        tuning: Tuning | None = None,
        start_s: float = 0,
        path: Path | None = None,
    ) -> None:
        """What is playing goes on until the new source is ready. Only the latest wish is followed."""
        self._openings += 1
        number, self.opening = self._openings, True
        self.told.emit(doing, Tone.BUSY)

        def compiling() -> None:
            text = f"{doing} The kernels are being compiled for this processor, which happens only once."
            self.jobs.post(lambda: self.told.emit(text, Tone.BUSY) if self.opening else None)

        def prepare() -> Reception:
            with kernels.on_first_compile(compiling):
                source = make()
                reception = Reception(source, tuning or source.tunings[0], start_s)
            if number != self._openings:
                source.close()
            return reception

        def steps(reception: Reception) -> Iterator[None]:
            try:
                if number == self._openings:
                    self.loaded.emit()
                    yield from self.build(reception)
                if number == self._openings:
                    self._start(reception, [] if tuning else [*reception.source.notes])
                    yield from self.reveal()
                else:
                    self.jobs.start(reception.source.close, lane="radio")
            finally:
                self.opening &= number != self._openings

        def failed(error: Exception) -> None:
            if number == self._openings:
                self.opening = False
                if self.reception:  # It stays after all.
                    self.reception.given_up = False
                self.fail(error)
                if path and isinstance(error, InputError) and "--" in str(error):
                    self.refused_file.emit(path)

        self.jobs.start(prepare, lambda reception: self.jobs.in_turns(steps(reception)), failed)

    def _start(self, reception: Reception, notes: list[str]) -> None:
        earlier, self.reception = self.reception, reception
        if earlier:
            earlier.player.stop()
            self.jobs.start(earlier.leave, lane=SAVING)
            reception.player.flat_out = earlier.player.flat_out and earlier.source is reception.source
        self._warnings_told = 0
        tuning = {TUNING: reception.defaults[TUNING]} if TUNING in reception.defaults else {}
        if reception.link in self._preset:
            notes += reception.apply(tuning | self._preset.pop(reception.link))
            self._remember(reception)
        else:  # What does not suit this sample rate is left out quietly.
            reception.apply(self.memory.settings.get(reception.link, {}) | tuning)
        self.told.emit(" ".join(notes), Tone.WARNING)
        self.started.emit()
        reception.player.start()

    def _apply(self, reception: Reception, settings: Mapping[str, float]) -> None:
        before = reception.player.values
        if refusals := reception.apply(settings):
            self.told.emit(" ".join(refusals), Tone.WARNING)
        self._after_tuning(reception, before)

    def _after_tuning(self, reception: Reception, before: Mapping[str, float]) -> None:
        self._remember(reception)
        refilter = reception.preview.refilter
        if refilter and before[refilter.setting] != reception.player.values[refilter.setting]:
            self.take_news()
            raw, row = dict(reception.log.raw), self.focus_row()
            self.jobs.start(lambda: reception.refilter(raw, row), lane="refilter")
        self.tuned.emit()

    def _remember(self, reception: Reception) -> None:
        self.memory.settings[reception.link] = reception.changes
