"""The interface of every step in a receiver's chain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from dsp.filters import Response


class Stage(ABC):
    """One step in a chain. The first stage takes samples, and the last one gives frames.

    Its ``Setting`` attributes are its controls. It reports its state through the properties below, each of
    which a subclass can replace with an attribute.
    """

    @abstractmethod
    def process(self, data: Any, /) -> Any:
        """Take any amount of input, and return the output that it completes."""

    def flush(self) -> Any:
        """End the stream, and return the output that is still inside."""
        return []

    def response(self) -> Response | None:
        """Return the frequency response of the stage's filter, if it has one."""
        return None

    @property
    def locked(self) -> bool | None:
        """Whether the stage is locked to the signal, or None if it has no lock."""
        return None

    @property
    def locks(self) -> Mapping[str, bool]:
        """The stage's locks by name, if it has more than one."""
        return {}

    @property
    def frequency_hz(self) -> float:
        """The frequency that the stage moves to zero."""
        return 0

    @property
    def clock_ppm(self) -> float:
        """How much faster than nominal the data arrives."""
        return 0

    @property
    def pending_s(self) -> float:
        """The stage's delay, while it is locked to a signal but has not yet given a frame."""
        return 0

    @property
    def details(self) -> Mapping[str, object]:
        """What the stage has found out, for the report."""
        return {}

    @property
    def warnings(self) -> Sequence[str]:
        """What was wrong with a file that the stage has read."""
        return ()
