"""One link from one transmitter, as it is being collected."""

from dataclasses import dataclass, field

from frames.frame import Frame
from recordings.metadata import Facts
from tirosdr.model import Link

MOST_WAITING = 3600
"""APT gives lines with or without a signal. Half an hour's worth are kept until one is in sync."""


@dataclass(eq=False)
class Signal:
    link: Link
    facts: Facts = field(default_factory=Facts)
    """What is known of this signal, beyond what is known of the whole input."""
    frames: list[Frame] = field(default_factory=list)
    readings: list[tuple[float, float]] = field(default_factory=list)
    """The carrier's frequency and the clock's error, taken while everything was locked."""
    details: dict[str, object] = field(default_factory=dict)
    """What the stages have found out, for the report."""


Batch = tuple[Signal, list[Frame]]
