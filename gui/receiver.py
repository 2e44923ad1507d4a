"""The receiver as the window needs it: quick to answer a control, and open to the scopes."""

from collections.abc import Iterable

from dsp.block import Block
from dsp.filters import Response
from tirosdr.links.link import Stage
from tirosdr.receiver import Receiver


class OpenReceiver(Receiver):
    @property
    def stages(self) -> dict[str, Stage]:
        return self._stages

    def set_quick(self, quick: bool) -> None:
        """Short steps suit a person at the controls, and long ones are several times less work."""
        for stage in self._stages.values():
            if isinstance(stage, Block):
                stage.quick = quick

    def responses(self, names: Iterable[str]) -> dict[str, Response]:
        """Of the filters in those stages, each around its stage's ``centre_hz``."""
        return {name: self._stages[name].response() for name in names}  # type: ignore[attr-defined]

    def centre_hz(self, name: str) -> float:
        """The frequency in the band that this stage and those before it have moved to zero."""
        names = [*self._stages]
        return sum(getattr(self._stages[each], "frequency_hz", 0) for each in names[: names.index(name) + 1])
