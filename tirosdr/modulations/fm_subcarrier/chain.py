"""The chain for APT, from IQ or from a receiver's audio."""

import numpy as np

from dsp.arrays import Real
from dsp.demodulators.fm import FmDemodulator
from dsp.demodulators.subcarrier import SubcarrierDetector
from dsp.filters import Response
from dsp.settings import Setting
from dsp.tuner import Tuner
from frames.frame import Frame
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt.line_filter import LineFilter
from tirosdr.missions.noaa.apt.line_sync import VIDEO_RATE_HZ, LineSync
from tirosdr.model.link import Stage

CHANNEL_RATE_HZ = 60e3
"""Holds the signal with 10 kHz of mistuning."""


def apt_chain(rate_hz: float, audio: bool) -> dict[str, Stage]:
    stages: dict[str, Stage] = {}
    if not audio:
        tuner = Tuner(rate_hz, CHANNEL_RATE_HZ)
        fm = FmDemodulator(tuner.rate_hz, apt.DEVIATION_HZ, apt.SUBCARRIER_HZ)
        tuner.on_shift = fm.expect_shift
        stages, rate_hz = {"tuner": tuner, "fm": fm}, tuner.rate_hz
    return stages | {
        "subcarrier": SubcarrierDetector(rate_hz, apt.SUBCARRIER_HZ, VIDEO_RATE_HZ),
        "lines": LineCutter(),
        "video": VideoFilter(),
    }


class LineCutter(LineSync):
    """Line sync with its control."""

    def __init__(self) -> None:
        super().__init__()
        self._tolerance = Setting(
            "sync_tolerance", "", self.tolerance, 0, 1, "How faint a line's sync may be and still count"
        )

    def process(self, video: Real) -> list[Frame]:
        self.tolerance = self._tolerance.value
        return super().process(video)


class VideoFilter:
    """The line filter with its control."""

    def __init__(self) -> None:
        self._filter = LineFilter()
        self._bandwidth = Setting(
            "bandwidth_hz",
            "Hz",
            0,
            300,
            10_000,
            "Cut-off of the video filter; narrower hides noise",
            automatic=True,
        )

    def process(self, lines: list[Frame]) -> list[Frame]:
        return [self._filter.process(line, self._bandwidth.value) for line in lines]

    def response(self) -> Response:
        """As it acts on the two sidebands of the subcarrier."""
        video_hz, gain = self._filter.response(self._bandwidth.value)
        return Response(apt.SUBCARRIER_HZ + np.append(-video_hz[::-1], video_hz), np.append(gain[::-1], gain))

    def flush(self) -> list[Frame]:
        return []
