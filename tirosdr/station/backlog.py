"""Passes that have been received, and wait for their products. One is made at a time, beside reception."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta

from tirosdr.common.workers import Launcher, Outcome, Worker
from tirosdr.products.plan import Products
from tirosdr.station.archive import Books
from tirosdr.station.product_job import Finishing, Made, received_files, tidy
from tirosdr.station.record import Record, State

ATTEMPTS = 3
RETRY = timedelta(minutes=20)
"""Longer than a pass, which may have been what took the memory."""
PATIENCE = timedelta(hours=1)


class Backlog:
    def __init__(
        self, books: Books, products: Products, launch: Launcher, tell: Callable[[str], None]
    ) -> None:
        self._books, self._products, self._launch, self._tell = books, products, launch, tell
        unfinished = (State.RECEIVED, State.FAILED)
        self._waiting = [record for record in books.records if record.state in unfinished and record.is_ours]
        self._failures = Counter[str]()
        self._failed: dict[str, datetime] = {}
        self._running: tuple[Record, Worker, datetime] | None = None

    def add(self, record: Record) -> None:
        """For a pass that is over."""
        if received_files(record):
            record.state = State.RECEIVED
            self._waiting.append(record)
            self._books.save(record)
        else:
            record.state = State.EMPTY if record.listened_s else State.MISSED
            self._close(record, "nothing was heard" if record.listened_s else "missed")

    def step(self, now: datetime) -> None:
        if self._running:
            record, worker, started = self._running
            if not (outcome := worker.outcome()):
                if abs(now - started) < PATIENCE:
                    return
                worker.kill()
            self._running = None
            self._note(record, outcome or Outcome(failure="It took over an hour."), now)
        for record in self._waiting:
            if record.name not in self._failed or abs(now - self._failed[record.name]) >= RETRY:
                if received_files(record):
                    self._running = record, self._launch(Finishing(record, self._products), urgent=False), now
                self._waiting.remove(record)
                return

    def close(self) -> None:
        """The next start makes what is unfinished."""
        if self._running:
            self._running[1].kill()

    def _note(self, record: Record, outcome: Outcome, now: datetime) -> None:
        if outcome.failure:
            self._failures[record.name] += 1
            self._failed[record.name] = now
            if again := self._failures[record.name] < ATTEMPTS:
                self._waiting.append(record)
            else:
                record.state = State.FAILED
                record.note(outcome.failure)
                self._books.save(record)
            when = "later" if again else "at the next start"
            self._tell(f"{record.name}: no products yet. They will be tried again {when}. {outcome.failure}")
            return
        made: Made = outcome.value
        record.state = State.DONE if made.frames else State.EMPTY
        record.frames, record.pictures = made.frames, made.pictures
        record.satellite = made.satellite or record.satellite
        record.note(*made.warnings)
        self._close(
            record,
            f"{made.frames} frames, {len(made.pictures)} pictures" if made.frames else "nothing was heard",
        )

    def _close(self, record: Record, result: str) -> None:
        self._tell(f"{record.name}: {result}.")
        if self._books.save(record):
            tidy(record)
