"""The receiver as the window needs it: quick to answer a control, and open to the scopes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsp.block import Block
from frames.frame import Frame
from tirosdr.model.known import link_named
from tirosdr.pipeline.receiver import Receiver

OFFSET = "tuner.offset_hz"


class OpenReceiver(Receiver):
    """A link that has no audio of its own takes audio as an intermediate frequency, to be tuned in."""

    def __init__(self, link: str, rate_hz: float, audio: bool = False) -> None:
        self._on_if = link_named(link).takes_as_if(audio)
        super().__init__(link, rate_hz, audio=audio and not self._on_if)
        self.rate_hz = rate_hz
        self.on_input: Callable[[Any], object] | None = None
        self._deaf = False

    def successor(self) -> "OpenReceiver":
        """A new receiver with the same settings."""
        fresh = OpenReceiver(self.link, self.rate_hz, self._audio or self._on_if)
        for name, setting in self.settings.items():
            fresh.set(name, setting.value)
        return fresh

    def process(self, samples: ArrayLike) -> list[Frame]:
        if self.on_input:
            self.on_input(samples)
        return super().process(np.add(samples, 0j) if self._on_if else samples)

    @property
    def stages(self) -> dict[str, Any]:
        return self._stages

    def set_quick(self, quick: bool) -> None:
        """Short steps suit a person at the controls, and long ones are several times less work."""
        for stage in self._stages.values():
            if isinstance(stage, Block):
                stage.quick = quick

    def centre_hz(self, name: str) -> float:
        """The frequency in the band that this stage and those before it have moved to zero."""
        names = [*self._stages]
        return sum(getattr(self._stages[each], "frequency_hz", 0) for each in names[: names.index(name) + 1])

    def until_deaf(self, listener: Callable[[Any], object]) -> Callable[[Any], object]:
        """The listener, for what it hears by other ways than a tap."""
        return lambda heard: self._deaf or listener(heard)

    def deafen(self, but: str | None) -> None:
        """Before flushing, since the scopes should not show the silence that pushes the last frames out."""
        self._deaf = True
        for name, listeners in self._taps.items():
            if name != but:
                listeners.clear()
