"""Several inputs at once. Each has a folder and a process of its own, so that none can harm another."""

import multiprocessing
import os
import re
import signal
import threading
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import click

from recordings import sigmf
from recordings.errors import InputError, printable
from recordings.reader import STANDARD_INPUT, unwrapped
from tirosdr.cli.options import NOTHING_FOUND, UNUSABLE, Unusable, refusing
from tirosdr.cli.progress import stopped_by_signals
from tirosdr.cli.request import Request
from tirosdr.cli.summary import summary_lines
from tirosdr.common import kernels
from tirosdr.pipeline.multi_link import Preset
from tirosdr.pipeline.pipeline import Decoding
from tirosdr.products.folder import Folder
from tirosdr.products.plan import Products

MOST_AT_ONCE = 8
MOST_NAME_BYTES = 200
OUTCOMES = {0: "decoded", NOTHING_FOUND: "with nothing found", UNUSABLE: "unusable"}


@dataclass(frozen=True)
class Job:
    path: Path
    output: Path
    inputs: Sequence[Path]
    """All of them, since no job may replace another's."""
    request: Request
    settings: dict[str, float]
    preset: Preset
    frames_only: bool
    products: Products
    overwrite: bool

    def prepare(self) -> Decoding:
        wanted = self.products.wanted(self.request.catalogue(), self.frames_only)
        folder = Folder(self.output, self.overwrite, self.inputs)
        return Decoding(
            self.request.opener()(self.path),
            folder,
            self.request.link,
            self.settings,
            preset=self.preset,
            wanted=wanted,
        )


def plan(inputs: Sequence[Path], output: Path | None) -> dict[Path, Path]:
    """A folder for each input. A file named twice, or by both halves of a SigMF pair, counts once."""
    metas = {path.with_suffix("") for path in inputs if path.suffix.lower() == sigmf.META}
    halves = {path for path in inputs if path.suffix.lower() == sigmf.DATA and path.with_suffix("") in metas}
    paths = [path for path in dict.fromkeys(inputs) if path not in halves]
    if len(paths) > 1 and STANDARD_INPUT in paths:
        raise InputError("Standard input must be the only input. Decode the files in another run.")
    if output and len(paths) == 1:
        return {paths[0]: output}
    folders: dict[Path, Path] = {}
    taken: set[str] = set()
    for path in paths:
        name, number = _folder_name(path), 1
        while (unique := name + f"-{number}" * (number > 1)).casefold() in taken:
            number += 1
        taken.add(unique.casefold())
        folders[path] = output / unique if output else Path(f"{unique}-decoded")
    return folders


def _folder_name(path: Path) -> str:
    name = "stdin" if path == STANDARD_INPUT else unwrapped(Path(os.path.normpath(path.absolute()))).stem
    plain = "".join(letter if printable(letter) == letter else "_" for letter in name)
    return re.sub(r"^[-. ]+|[. ]+$", "", plain.encode()[:MOST_NAME_BYTES].decode(errors="ignore")) or "input"


def run_all(jobs: Sequence[Job]) -> int:
    """Print each job's summary as it ends, and return the worst exit status."""
    waiting, statuses = deque(jobs), Counter[int]()
    running: dict[Any, tuple[Job, Any]] = {}
    stopping = threading.Event()
    with stopped_by_signals(stopping.set):
        while running or (waiting and not stopping.is_set()):
            while waiting and len(running) < min(os.cpu_count() or 1, MOST_AT_ONCE) and not stopping.is_set():
                line, process = _start(waiting[0])
                running[line] = waiting.popleft(), process
            for line in running if stopping.is_set() else ():
                with suppress(OSError):
                    line.send("stop")
            for line in wait([*running], timeout=0.2):
                status, text = _outcome(line, *running.pop(line))
                statuses[status] += 1
                click.echo(f"[{statuses.total()}/{len(jobs)}] {text}\n", err=status == UNUSABLE)
    counts = [f"{statuses[status]} {outcome}" for status, outcome in OUTCOMES.items() if statuses[status]]
    click.echo(f"{len(jobs)} inputs: {', '.join(counts + [f'{len(waiting)} not begun'] * bool(waiting))}.")
    return max(statuses, default=NOTHING_FOUND)


def _start(job: Job) -> tuple[Any, Any]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(job, theirs))
    # Ctrl-C reaches every process. Children inherit deafness to it, and are told to stop by us.
    in_main = threading.current_thread() is threading.main_thread()
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main else None
    try:
        process.start()
    finally:
        if in_main:
            signal.signal(signal.SIGINT, usual)
    theirs.close()
    return ours, process


def _outcome(line: Any, job: Job, process: Any) -> tuple[int, str]:
    try:
        outcome: tuple[int, str] = line.recv()
    except (EOFError, OSError):
        outcome = UNUSABLE, printable(f"Error: decoding {job.path} ended abruptly. Try it by itself.")
    line.close()
    process.join()
    return outcome


def _work(job: Job, line: Connection) -> None:
    def obey(decoding: Decoding) -> None:
        with suppress(EOFError, OSError):
            line.recv()
        decoding.stop()

    kernels.load_without_compiler()
    try:
        with refusing():
            decoding = job.prepare()
            threading.Thread(target=obey, args=(decoding,), daemon=True).start()
            with stopped_by_signals(decoding.stop, [signal.SIGTERM]):
                result = decoding.run()
        lines = [printable(str(job.path))] * bool(result.links) + summary_lines(decoding, result)
        outcome = 0 if result.links else NOTHING_FOUND, "\n".join(lines)
    except Unusable as error:
        outcome = UNUSABLE, f"Error: {error.message}"
    with suppress(OSError):
        line.send(outcome)
