"""Running a decode in a terminal: the progress line, and stopping cleanly."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

from tirosdr.model.known import LINKS
from tirosdr.pipeline.inputs import Stored
from tirosdr.pipeline.pipeline import Decoding
from tirosdr.pipeline.receiver import Receiver
from tirosdr.pipeline.results import Result

REDRAW_S = 0.1
LOG_LINES = 10
LOG_EVERY_S = 60
"""Of the recording, if its length is not known."""


def watch(decoding: Decoding) -> Result:
    display = _bar if sys.stderr.isatty() else _log
    with stopped_by_signals(decoding.stop), display(decoding) as update:
        return decoding.run(update)


def status_text(decoding: Decoding) -> str:
    if isinstance(decoding.input, Stored):
        texts = [
            f"{name.upper()} {len(signal.frames)} {signal.link.counted}"
            for signal, name in decoding.results.names.items()
        ]
    else:
        texts = [_receiving(channel) for channel in decoding.band.channels if channel.proven]
    return "; ".join(texts) or "searching"


def _receiving(receiver: Receiver) -> str:
    status = receiver.status
    missing = [stage for stage, locked in status.locks.items() if not locked]
    state = f"no {missing[0]} lock" if missing else "locked"
    snr = "" if status.snr_db is None or math.isnan(status.snr_db) else f", SNR {status.snr_db:.1f} dB"
    return f"{receiver.link.upper()} {state}{snr}, {status.frames} {LINKS[receiver.link].counted}"


@contextmanager
def _bar(decoding: Decoding) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = BarColumn(20), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as progress:
        task = progress.add_task("searching", total=None if decoding.share_done is None else 1)
        due_s = 0.0

        def update() -> None:
            nonlocal due_s
            if time.monotonic() >= due_s or decoding.share_done == 1:
                due_s = time.monotonic() + REDRAW_S
                progress.update(
                    task, completed=decoding.share_done, description=status_text(decoding), refresh=True
                )

        yield update


@contextmanager
def _log(decoding: Decoding) -> Iterator[Callable[[], None]]:
    """A few plain lines, for a pipe or a log file."""
    shown = 0

    def update() -> None:
        nonlocal shown
        share = decoding.share_done
        if (reached := int(decoding.done_s / LOG_EVERY_S if share is None else share * LOG_LINES)) > shown:
            shown = reached
            done = f"{decoding.done_s:.0f} s" if share is None else f"{share:4.0%}"
            click.echo(f"{done}  {status_text(decoding)}", err=True)

    yield update


@contextmanager
def stopped_by_signals(
    stop: Callable[[], None], numbers: Sequence[int] = (signal.SIGINT, signal.SIGTERM)
) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM stops the reading and keeps the results. A second one acts as usual."""
    in_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in numbers if in_main}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        stop()

    for number in usual:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()
