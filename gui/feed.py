"""The one-way street from the receiver's thread to the window's."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

News = defaultdict[str, list[Any]]
"""What has come since the last look, by topic and oldest first."""


class Feed:
    """Putting never waits. If the window is slow to take a topic, the oldest of it is dropped."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[Any]] = {}

    def putter(self, topic: str, keep: int | None = 8) -> Callable[[Any], None]:
        """With ``keep`` None nothing is dropped, which is for frames."""
        return self._queues.setdefault(topic, deque(maxlen=keep)).append

    def take(self) -> News:
        news: News = defaultdict(list)
        for topic, queue in [*self._queues.items()]:
            news[topic] = [queue.popleft() for _ in range(len(queue))]
        return news
