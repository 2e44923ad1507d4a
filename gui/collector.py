"""Running Python's cyclic garbage collector only where it is safe for Qt.

Left alone, it runs at any allocation and in any thread. If that is a callback from ``QObject::disconnect``,
and the garbage holds a ``QObject``, its destructor waits for ever for the mutex that ``disconnect`` holds.
"""

import gc
from functools import cache

from PySide6.QtCore import QCoreApplication, QTimer

EVERY_MS = 20  # Loading makes many objects, and a longer wait would make one collection a stall.


def collect_from_event_loop() -> None:
    """Switch automatic collection off for the whole process, and collect from a timer instead."""
    gc.disable()
    _timer().start()


@cache
def _timer() -> QTimer:
    timer = QTimer(QCoreApplication.instance(), interval=EVERY_MS)
    timer.timeout.connect(_collect)
    return timer


def _collect() -> None:
    """Collect the oldest generation that is over its threshold, as Python would."""
    due = [age for age in range(3) if gc.get_count()[age] > gc.get_threshold()[age] > 0]
    if due:
        gc.collect(due[-1])
