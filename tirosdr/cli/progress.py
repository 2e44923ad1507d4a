"""Running a decode in a terminal: the progress line, and stopping cleanly."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from tirosdr.decoding import Decoding, Result

REDRAW_S = 0.1
LOG_LINES = 10


def watch(decoding: Decoding) -> Result:
    display = _bar if sys.stderr.isatty() else _log
    with _stopped_by_signals(decoding.stop), display(decoding) as update:
        return decoding.run(update)


def status_text(decoding: Decoding) -> str:
    receiver = decoding.search.found
    if receiver is None:
        return "searching"
    status = receiver.status
    missing = [stage for stage, locked in status.locks.items() if not locked]
    state = f"no {missing[0]} lock" if missing else "locked"
    snr = "" if status.snr_db is None else f", SNR {status.snr_db:.1f} dB"
    unit = "lines" if receiver.link == "apt" else "frames"
    return f"{receiver.link.upper()} {state}{snr}, {status.frames} {unit}"


@contextmanager
def _bar(decoding: Decoding) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = BarColumn(20), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as progress:
        task = progress.add_task("searching", total=1)
        due_s = 0.0

        def update() -> None:
            nonlocal due_s
            if time.monotonic() >= due_s or decoding.share_done >= 1:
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
        if (reached := int(decoding.share_done * LOG_LINES)) > shown:
            shown = reached
            click.echo(f"{decoding.share_done:4.0%}  {status_text(decoding)}", err=True)

    yield update


@contextmanager
def _stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM stops the reading and keeps the results. A second one acts as usual."""
    in_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if in_main}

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
