"""Lines of video to noiseless IQ, for a carrier of amplitude 1 (NESS 95 appendix B)."""

import numpy as np
from scipy import signal

from dsp.arrays import Array
from tirosdr.modulations.fm_subcarrier.chain import FmSubcarrier
from tirosdr.simulate.channel import rotation
from tirosdr.simulate.transmitter import Setup


class FmSubcarrierModulator:
    """This modulator filters the video, puts it on the subcarrier by AM, and that on the carrier by FM."""

    SAMPLES_PER_WORD = 60
    MODULATION_INDEX = 0.87
    noise_density_at_0_db = 1 / 40e3  # CNR is taken in 40 kHz.

    def __init__(self, modulation: FmSubcarrier, setup: Setup) -> None:
        self._make, self._deviation_hz = setup.make, modulation.deviation_hz
        self._rate_hz = self.SAMPLES_PER_WORD * modulation.word_rate_hz
        # Butterworth-Thomson poles lie halfway between those of the two filters.
        butterworth, thomson = (
            poles[poles.imag.argsort()] for _, poles, _ in (signal.buttap(3), signal.besselap(3, norm="mag"))
        )
        poles = -2 * np.pi * 2400 * np.sqrt(butterworth * thomson)
        self._video_filter = signal.zpk2sos(
            *signal.bilinear_zpk([], poles, np.prod(-poles).real, self._rate_hz)
        )
        self._audio_filter = signal.butter(3, 6000, fs=self._rate_hz, output="sos")
        self._states = [np.zeros((2, 2)), np.zeros((2, 2))]
        times_s = np.arange(modulation.line_words * self.SAMPLES_PER_WORD) / self._rate_hz
        self._subcarrier = np.sin(2 * np.pi * modulation.subcarrier_hz * times_s + 1)
        self._lines = 0
        self._first = 0
        self._phase_rad = np.zeros(1)

    def iq(self, times_s: Array) -> Array:
        """Return the samples at these times, which must not be earlier than those of the last call."""
        positions = times_s * self._rate_hz
        while self._first + len(self._phase_rad) < positions[-1] + 2:
            spent = min(int(positions[0]) - self._first, len(self._phase_rad) - 1)
            self._phase_rad = np.concatenate(
                [self._phase_rad[spent:], self._phase_rad[-1] + self._next_line()]
            )
            self._first += spent
        whole = positions.astype(np.int64)
        before, after = self._phase_rad[whole - self._first], self._phase_rad[whole - self._first + 1]
        return rotation((before + (after - before) * (positions - whole)) / (2 * np.pi))

    def _next_line(self) -> Array:
        held = np.repeat(self._make(self._lines) / 255, self.SAMPLES_PER_WORD)
        self._lines += 1
        video, self._states[0] = signal.sosfilt(self._video_filter, held, zi=self._states[0])
        envelope = (1 + self.MODULATION_INDEX * (2 * video - 1)) / (1 + self.MODULATION_INDEX)
        audio, self._states[1] = signal.sosfilt(
            self._audio_filter, envelope * self._subcarrier, zi=self._states[1]
        )
        return np.cumsum(audio) * (2 * np.pi * self._deviation_hz / self._rate_hz)
