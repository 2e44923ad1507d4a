"""Doing slow work outside the window's thread, and bringing the result back to it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

Result = TypeVar("Result")
SAVING = "saving"


class Jobs(QObject):
    """This class runs work in other threads, and calls back in the window's thread."""

    _posted = Signal(object)

    def __init__(self, parent: QObject, failed: Callable[[Exception], object]) -> None:
        super().__init__(parent)
        self._failed = failed
        self._lanes: dict[str, ThreadPoolExecutor] = {}
        self._closed = False
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)
        self._stepping: deque[Iterator[None]] = deque()
        self._turn = QTimer(self, singleShot=True, interval=0)
        self._turn.timeout.connect(self._step)

    def start(
        self,
        work: Callable[[], Result],
        done: Callable[[Result], object] = lambda _: None,
        failed: Callable[[Exception], object] | None = None,
        lane: str | None = None,
    ) -> None:
        """Start a job. Jobs in one lane run in turn and ``close`` waits for them. Others are abandoned."""

        def run() -> None:
            try:
                self.post(partial(done, work()))
            except Exception as error:
                self.post(partial(failed or self._failed, error))

        if lane is None:
            threading.Thread(target=run, daemon=True).start()
        else:
            self._lanes.setdefault(lane, ThreadPoolExecutor(1, lane)).submit(run)

    def post(self, call: Callable[[], object]) -> None:
        """Call this soon in the window's thread. Any thread may ask."""
        if not self._closed:
            self._posted.emit(call)

    def in_turns(self, steps: Iterator[None]) -> None:
        """Run steps in the window's thread, one in each turn of its event loop, after earlier steps."""
        self._stepping.append(steps)
        self._turn.start()

    def close(self) -> None:
        self._closed = True
        self._turn.stop()
        for lane in self._lanes.values():
            lane.shutdown()

    def _step(self) -> None:
        try:
            next(self._stepping[0])
        except StopIteration:
            self._stepping.popleft()
        finally:
            if self._stepping and not self._closed:
                self._turn.start()

    def _call(self, call: Any) -> None:
        if not self._closed:
            call()
