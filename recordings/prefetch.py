"""Reading ahead on a second core."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


def prefetch(items: Iterator[Item], depth: int = 4) -> Generator[Item, None, None]:
    """Give the same items, made in another thread up to ``depth`` ahead. Its exceptions are raised here."""
    # Once it has freed a block this large, glibc reuses the chunks' memory and stops faulting it in afresh.
    np.empty(30 << 20, np.uint8)
    pool = ThreadPoolExecutor(max_workers=1)

    def make() -> Item | None:
        return next(items, None)

    try:
        ahead = deque(pool.submit(make) for _ in range(depth))
        while (item := ahead.popleft().result()) is not None:
            ahead.append(pool.submit(make))
            yield item
    finally:
        pool.shutdown(cancel_futures=True)
