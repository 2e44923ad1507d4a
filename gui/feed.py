"""What the receiver's thread passes to the window's thread, without ever waiting for it."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tirosdr.model import Array, Frame
from tirosdr.pipeline.pipeline import Sink
from tirosdr.pipeline.tracking import TrackedReceiver
from tirosdr.products.preview.frame_store import Arrival

STALE_S = 3.0

SHOWN_SAMPLES = 1 << 15
Updates = defaultdict[str, list[Any]]  # What has come since the last look, by topic and oldest first.


class Feed:
    """A set of queues by topic. If the window is slow to take a topic, its oldest items are dropped."""

    def __init__(self) -> None:
        self.muted = False  # While this is set, the topics that may be dropped are not put at all.
        self._queues: dict[str, deque[Any]] = {}

    def putter(self, topic: str, keep: int | None = 8) -> Callable[[Any], None]:
        """Return a function that adds to the topic. With ``keep`` None, nothing is dropped."""
        queue = self._queues.setdefault(topic, deque(maxlen=keep))

        def put(item: Any) -> None:
            if keep is None or not self.muted:
                queue.append(item)

        return put

    def take(self) -> Updates:
        updates: Updates = defaultdict(list)
        for topic, queue in [*self._queues.items()]:
            updates[topic] = [queue.popleft() for _ in range(len(queue))]
        return updates


class DisplaySink(Sink):
    """This sink feeds the topics ``samples``, ``status`` and ``frames``. Frames come even before any sync."""

    def __init__(self, feed: Feed, receiver: TrackedReceiver, raw_stage: str | None, start_s: float) -> None:
        self.time_s = self._start_s = self._framed_s = start_s
        self.status = receiver.status
        self._feed, self._receiver = feed, receiver
        self._put_samples, self._put_frame = feed.putter("samples"), feed.putter("frames", keep=None)
        self._put_status = feed.putter("status", keep=4096)
        self._frames, self._raws = list[Frame](), list[Frame]()
        receiver.tap([*receiver.stages][-1], self._frames.extend)
        if raw_stage:
            receiver.tap(raw_stage, self._raws.extend)

    def on_samples(self, chunk: Array) -> None:
        self.time_s += len(chunk) / self._receiver.rate_hz
        self._put_samples((self.time_s, chunk[-SHOWN_SAMPLES:].copy()))

    def on_progress(self) -> None:
        for frame, raw in zip(self._frames, self._raws or self._frames, strict=True):
            self._put_frame(Arrival(self._start_s, frame, raw))
            self._framed_s = self.time_s
        self._frames.clear()
        self._raws.clear()
        if self._feed.muted:
            return
        status = self._receiver.status
        # In a fade, analogue lines are held back for most of a minute, and the lock is that of the last one.
        if self.time_s - self._framed_s >= STALE_S:
            status = replace(status, locks=status.locks | {[*status.locks][-1]: False}, snr_db=None)
        self.status = status
        self._put_status((self.time_s, status))
