"""The sink that keeps frames on disk as they come, so that a crash or a power cut loses little."""

from collections.abc import Callable

from frames.frame import Frame
from tirosdr.pipeline.pipeline import Sink
from tirosdr.pipeline.tracking import LinkCapture
from tirosdr.products import report
from tirosdr.products.folder import Folder


class FrameWriter(Sink):
    """This sink appends each signal's frames to a file. On a write error it calls ``on_fault`` and stops."""

    def __init__(
        self, described: report.Json, folder: Folder | None, on_fault: Callable[[OSError], object]
    ) -> None:
        self.described = described
        """The report's entry for the input. If it is empty, no provisional report is written."""
        self.names: dict[LinkCapture, str] = {}
        self.fault: OSError | None = None
        self._folder, self._on_fault = folder, on_fault

    def on_frames(self, capture: LinkCapture, frames: list[Frame]) -> None:
        link = capture.link
        if capture not in self.names:
            number = 1 + sum(other.link is link for other in self.names)
            self.names[capture] = link.name if number == 1 else f"{link.name}-{number}"
        if self.fault:
            return
        try:
            if self._folder and self.described and not self._folder.written:
                provisional = report.report(self.described, [], ["The decoding did not finish."])
                self._folder.write_report(provisional, final=False)
            self._write(capture, frames)
        except OSError as error:
            self.fault = error
            self._on_fault(error)

    def _write(self, capture: LinkCapture, frames: list[Frame]) -> None:
        if self._folder and (name := capture.link.frames_file):
            self._folder.append(self._prefix(capture) + name, [frame.words for frame in frames])

    def _prefix(self, capture: LinkCapture) -> str:
        return "" if self.names[capture] == capture.link.name else f"{self.names[capture]}/"
