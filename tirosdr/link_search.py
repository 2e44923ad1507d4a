"""Finding which link a recording holds, by receiving every one that fits until one gives frames."""

from collections.abc import Generator, Iterable, Iterator, Mapping

from dsp.arrays import Array
from frames.frame import Frame
from recordings.recording import InputError, Recording
from tirosdr.links.known import LINKS, link_named
from tirosdr.receiver import Receiver

MOST_WAITING = 3600
"""APT gives lines with or without a signal. This many, half an hour's worth, are kept while looking."""


class LinkSearch:
    """Acts as one receiver. It gives nothing until a link is in sync, and then all of that link's frames."""

    def __init__(self, recording: Recording, link: str | None, settings: Mapping[str, float]) -> None:
        links = [link_named(link)] if link else list(LINKS.values())
        objections = {link.name: link.objection(recording.rate_hz, recording.audio) for link in links}
        if all(objections.values()):
            raise InputError(f"{recording.name}: {'; '.join(filter(None, objections.values()))}.")
        self.receivers = [
            Receiver(name, recording.rate_hz, audio=recording.audio)
            for name in objections
            if not objections[name]
        ]
        self.found: Receiver | None = None
        self._waiting: dict[str, list[Frame]] = {receiver.link: [] for receiver in self.receivers}
        self.refusals: dict[str, list[str]] = {receiver.link: [] for receiver in self.receivers}
        """By link, why a setting that suits another link was not applied to it."""
        for name, value in settings.items():
            self._set(name, value)

    def run(self, chunks: Iterator[Array]) -> Generator[list[Frame], None, None]:
        """The frames that each chunk completes, and then those that the end does."""
        while len(self.receivers) > 1 and (chunk := next(chunks, None)) is not None:
            yield self._pick((receiver, receiver.process(chunk)) for receiver in self.receivers)
        for frames in self.receivers[0].stream(chunks):
            yield self._pick([(self.receivers[0], frames)])
        yield self._pick((receiver, receiver.flush()) for receiver in self.receivers)

    def _pick(self, outputs: Iterable[tuple[Receiver, list[Frame]]]) -> list[Frame]:
        for receiver, frames in outputs:
            if self.found:
                return frames
            waiting = self._waiting[receiver.link]
            del waiting[:-MOST_WAITING]
            waiting += frames
            if any(frame.in_sync for frame in frames):
                self.found, self.receivers, self._waiting = receiver, [receiver], {}
                return waiting
        return []

    def _set(self, name: str, value: float) -> None:
        errors = []
        for receiver in self.receivers:
            try:
                receiver.set(name, value)
            except InputError as error:
                errors.append((name not in receiver.settings, str(error)))
                self.refusals[receiver.link].append(str(error))
        if len(errors) == len(self.receivers):
            raise InputError(min(errors)[1] + " See 'tirosdr settings'.")
