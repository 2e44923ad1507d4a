"""Keeping a live pass on disk as it comes, so that a crash does not lose it."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from PySide6.QtCore import QLockFile

from frames.frame import Frame
from recordings.errors import InputError
from tirosdr.common.files import data_folder
from tirosdr.model.known import link_named
from tirosdr.pipeline.capture import Signal
from tirosdr.pipeline.live import LiveStream
from tirosdr.pipeline.live.audio import audio_name, keeping_audio
from tirosdr.pipeline.receiver import Receiver
from tirosdr.pipeline.results import Results, describe
from tirosdr.products.folder import Folder
from tirosdr.products.plan import Wanted

NO_SYNC = ".no-sync-yet"
"""A file that marks a folder as worthless. Audio is kept before any line can say that it holds a signal."""


def passes_folder() -> Path:
    return data_folder() / "passes"


def left_behind() -> list[Path]:
    """What to decode for each pass that no window holds, newest first. Those never in sync are removed."""
    left = []
    for folder in sorted(filter(Path.is_dir, passes_folder().glob("*")), reverse=True):
        lock = _lock_for(folder)
        if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
            continue
        if (folder / NO_SYNC).exists():
            shutil.rmtree(folder, ignore_errors=True)
        else:
            left.append(next(folder.glob("*.wav"), folder))
        lock.unlock()
    return left


def _lock_for(folder: Path) -> QLockFile:
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # It holds for as long as its process lives.
    return lock


class Safekeeping:
    """The receiver's thread writes. If that fails, the stream gets a warning and reception goes on."""

    def __init__(self, stream: LiveStream) -> None:
        self.path = passes_folder() / f"{stream.start:%Y%m%d-%H%M%S}-{stream.link}-{os.getpid()}"
        while self.path.exists():  # The radio was started twice within a second.
            self.path = self.path.with_name(f"{self.path.name}+")
        self._stream, self._signal = stream, Signal(link_named(stream.link))
        self._results: Results | None = None
        self._held = _lock_for(self.path)
        self._in_sync, self._released = 0, 0.0
        self._open = False
        self._removing = threading.Lock()

    @contextmanager
    def keeping(self, receiver: Receiver) -> Iterator[None]:
        self._open = True
        try:
            with ExitStack() as stack:
                try:
                    self._begin(receiver, stack)
                except (OSError, InputError) as error:
                    self._warn(error)
                yield
        finally:
            self._open = False
            self.release(0)

    def add(self, frames: list[Frame]) -> None:
        before = self._in_sync
        self._in_sync += sum(frame.in_sync for frame in frames)
        if self._in_sync and not before:
            with suppress(OSError):
                (self.path / NO_SYNC).unlink()
        if self._results and self._in_sync and frames:
            self._results.add(self._signal, frames)
            self._signal.frames.clear()  # The window's log has them.
            if self._results.fault:
                self._warn(self._results.fault)
                self._results = None

    def release(self, frames_in_sync: float) -> None:
        """So many need no keeping. If the pass ends with no more, its folder goes. Any thread may call it."""
        with self._removing:
            self._released = max(self._released, frames_in_sync)
            if not self._open and self._in_sync <= self._released:
                shutil.rmtree(self.path, ignore_errors=True)
                self._held.unlock()

    def let_go(self) -> None:
        """The window is done with the pass, so whatever stays of it is left behind."""
        with self._removing:
            self._held.unlock()

    def _begin(self, receiver: Receiver, stack: ExitStack) -> None:
        stream, recording = self._stream, self._stream.recording
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._held.tryLock(0)
        self.path.mkdir()
        (self.path / NO_SYNC).touch()
        if self._signal.link.frames_file:
            folder = Folder(self.path, overwrite=False)
            self._results = Results(describe(recording), recording.facts, folder, Wanted())
        else:
            audio = self.path / audio_name(stream.satellite, stream.start)
            stack.enter_context(keeping_audio(receiver, recording.rate_hz, audio, stream.warnings.append))

    def _warn(self, error: Exception) -> None:
        why = getattr(error, "strerror", None) or "it cannot be written to"
        self._stream.warnings.append(
            f"The pass cannot be kept in {self.path}: {why}. Reception goes on, but a crash would lose it."
        )
