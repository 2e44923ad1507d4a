"""Keeping the orbit store fresh, from the internet and from files that something else updates."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tirosdr.common.workers import Launcher, Worker
from tirosdr.orbit.download import UnreachedError, download
from tirosdr.orbit.reading import read_file
from tirosdr.orbit.store import Store
from tirosdr.station.config import MIN_REFRESH_H, Config

STAMP = ".orbits-due"
"""This file's time of change is when the next download is due, so that a restart does not ask again."""
RETRY = timedelta(hours=MIN_REFRESH_H)
UNREACHED_RETRY = timedelta(minutes=10)  # The network is often not up yet when the station starts.


@dataclass(frozen=True)
class Update:
    """The job that adds the orbits of one file or URL to the store."""

    source: str | Path

    def __call__(self, _stop: threading.Event) -> tuple[str, bool]:
        """Return a line for the log, and whether the source was reached."""
        try:
            reading = read_file(self.source) if isinstance(self.source, Path) else download(self.source)
        except UnreachedError as error:
            return str(error), False
        return f"Orbits from {self.source}: {reading.summary(Store().add(reading.orbits))}", True


class OrbitUpdater:
    """This class starts an update of the orbits whenever one is due."""

    def __init__(self, config: Config, launch: Launcher, tell: Callable[[str], None]) -> None:
        self._config, self._launch, self._tell = config, launch, tell
        self._every, self._stamp = timedelta(hours=config.refresh_h), config.output / STAMP
        self._running: tuple[Update, Worker] | None = None
        self._changed_s: dict[Path, float] = {}
        self._due: datetime | None = None
        with suppress(OSError):
            if self._stamp.read_text("utf-8", "replace") == config.orbits_url:
                self._due = datetime.fromtimestamp(self._stamp.stat().st_mtime, UTC)

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def step(self, now: datetime) -> bool:
        """Start or finish an update, and say whether one has just ended."""
        ended = False
        if self._running and (outcome := self._running[1].outcome()):
            ended, (update, _), self._running = True, self._running, None
            text, reached = outcome.value or (outcome.failure, True)
            self._tell(text)
            if isinstance(update.source, str) and not outcome.failure:
                self._put_off(now + (self._every if reached else UNREACHED_RETRY))
        if not self._running and (source := self._next(now)):
            update = Update(source)
            self._running = update, self._launch(update, urgent=False)
        return ended

    def close(self) -> None:
        if self._running:
            self._running[1].kill()

    def _next(self, now: datetime) -> str | Path | None:
        for file in self._config.orbit_files:
            with suppress(OSError):
                if (changed_s := file.stat().st_mtime) != self._changed_s.get(file):
                    self._changed_s[file] = changed_s
                    return file
        if self._config.orbits_url and not (self._due and now < self._due <= now + self._every):
            self._put_off(now + RETRY)
            return self._config.orbits_url
        return None

    def _put_off(self, due: datetime) -> None:
        self._due = due
        with suppress(OSError):
            self._stamp.write_text(self._config.orbits_url or "", "utf-8")
            os.utime(self._stamp, (due.timestamp(), due.timestamp()))
