"""Keeping a live pass on disk as it comes, so that a crash does not lose it."""

import os
import shutil
import threading
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock

from tirosdr.common.files import data_folder, try_lock
from tirosdr.model import Frame, InputError
from tirosdr.pipeline.frame_writer import FrameWriter
from tirosdr.pipeline.live.audio import keep_audio
from tirosdr.pipeline.live.stream import LiveStream
from tirosdr.pipeline.pipeline import Pipeline, Sink
from tirosdr.pipeline.results import describe
from tirosdr.pipeline.tracking import LinkCapture
from tirosdr.products.folder import Folder

NO_SYNC = ".no-sync-yet"
"""This file marks a folder as holding no signal. Audio is saved before any line is in sync."""


def passes_folder() -> Path:
    return data_folder() / "passes"


def left_behind() -> list[Path]:
    """List the unsaved passes that no window holds, newest first, and delete those that had no sync."""
    left = []
    for folder in sorted(filter(Path.is_dir, passes_folder().glob("*")), reverse=True):
        if lock := _lock(folder):
            if (folder / NO_SYNC).exists():
                shutil.rmtree(folder, ignore_errors=True)
            else:
                left.append(next(folder.glob("*.wav"), folder))
            _unlock(lock)
    return left


def _lock(folder: Path) -> BaseFileLock | None:
    return try_lock(Path(f"{folder}.lock"))


def _unlock(lock: BaseFileLock | None) -> None:
    if lock:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


class Autosave(Sink):
    """This sink keeps a live pass on disk. If that fails, it warns and reception goes on."""

    def __init__(self, stream: LiveStream) -> None:
        self.path = passes_folder() / f"{stream.start:%Y%m%d-%H%M%S}-{stream.link}-{os.getpid()}"
        while self.path.exists():  # The radio was started twice within a second.
            self.path = self.path.with_name(f"{self.path.name}+")
        self._stream = stream
        self._held: BaseFileLock | None = None
        self._in_sync, self._released = 0, 0.0
        self._open = False
        self._removing = threading.Lock()

    def attach(self, pipeline: Pipeline) -> None:
        self._open = True
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._held = _lock(self.path)
            self.path.mkdir()
            (self.path / NO_SYNC).touch()
            folder = Folder(self.path, overwrite=False)
            pipeline.sinks.append(FrameWriter(describe(self._stream.recording), folder, self._warn))
            keep_audio(pipeline, self._stream, self.path)
        except (OSError, InputError) as error:
            self._warn(error)
        pipeline.sinks.append(self)

    def on_frames(self, capture: LinkCapture, frames: list[Frame]) -> None:
        if not self._in_sync:
            with suppress(OSError):
                (self.path / NO_SYNC).unlink()
        self._in_sync += sum(frame.in_sync for frame in frames)

    def on_end(self) -> None:
        self._open = False
        self.release(0)

    def release(self, frames_in_sync: float) -> None:
        """Mark this many frames as saved, from any thread. The folder is removed if the pass has no more."""
        with self._removing:
            self._released = max(self._released, frames_in_sync)
            if not self._open and self._in_sync <= self._released:
                shutil.rmtree(self.path, ignore_errors=True)
                _unlock(self._held)

    def let_go(self) -> None:
        """Release the folder, so that the next window reports whatever remains in it."""
        with self._removing:
            _unlock(self._held)

    def _warn(self, error: Exception) -> None:
        why = getattr(error, "strerror", None) or "it cannot be written to"
        self._stream.warnings.append(
            f"The pass cannot be kept in {self.path}: {why}. Reception goes on, but a crash would lose it."
        )
