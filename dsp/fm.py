"""FM demodulation of an amplitude-modulated subcarrier, on both sides of the discriminator's threshold."""

import numpy as np
from scipy import fft

from dsp.amplitude_bank import likeliest_phase
from dsp.arrays import Array, Iq, Real
from dsp.block import Block
from dsp.filters import fast_size, phasors, roll_off
from dsp.settings import Setting
from dsp.subcarrier_phase import SubcarrierPhase

STEP_S = 0.2
MARGIN_S = 0.03
CNR_BAND_HZ = 40e3
THRESHOLD_DB = 16.0
"""Above this CNR a discriminator does not click, and nothing can do better."""
LOCK_COHERENCE = 0.15
RESIDUAL_HZ = (5500, 4500)


class FmDemodulator(Block):
    """Instantaneous frequency, ±1 at full deviation: the slope of the signal's phase.

    A discriminator reads that phase through the whole channel's noise, and below about 10 dB CNR it slips
    by whole turns. So a weak signal's phase is first guessed from the known shape of the modulation. What
    the guess leaves is narrow, and can be read through a quarter of the noise. That is done twice.
    """

    def __init__(self, rate_hz: float, deviation_hz: float, subcarrier_hz: float) -> None:
        self._rate_hz = rate_hz
        self._deviation_hz = deviation_hz
        self._subcarrier_hz = subcarrier_hz
        size, margin = fast_size((STEP_S + 2 * MARGIN_S) * rate_hz), round(MARGIN_S * rate_hz)
        super().__init__(size - 2 * margin, margin, np.complex64, np.float32)
        self._frequencies_hz = fft.fftfreq(size, 1 / rate_hz).astype(np.float32)
        self._subcarrier = SubcarrierPhase(rate_hz, subcarrier_hz, size)
        carson_hz = 2 * (deviation_hz + 2 * subcarrier_hz)
        self.reach = Setting(
            "search_hz", "Hz", 15e3, 0, rate_hz / 2, "How far each way to look for the carrier"
        )
        self.bandwidth = Setting(
            "bandwidth_hz", "Hz", carson_hz, 20e3, 60e3, "Width of the channel that the discriminator hears"
        )
        self.threshold = Setting(
            "threshold_db", "dB", THRESHOLD_DB, -20, 40, "The CNR below which the weak-signal method is used"
        )
        self._power = np.zeros(size)
        self._dc: complex | None = None
        self.frequency_hz = 0.0
        self.cnr_db = -np.inf
        self.locked = False

    def _step(self, window: Iq) -> Real:
        if self._dc is None:
            self._dc = complex(window[self._margin :].mean())
        iq = window - np.complex64(self._dc)
        spectrum = fft.fft(iq)
        if not self.locked:
            self._find_carrier(spectrum)
        shift = round(self.frequency_hz / self._frequencies_hz[1])
        channel = roll_off(self._frequencies_hz, self.bandwidth.value / 2, 6e3)
        narrow = fft.ifft(np.roll(spectrum, -shift) * channel)
        signal, noise = _signal_and_noise(narrow[self._margin : -self._margin])
        noise /= float(np.mean(channel**2))
        self.cnr_db = 10 * np.log10(
            max(signal, 1e-3 * noise, 1e-60) / (noise * CNR_BAND_HZ / self._rate_hz + 1e-57)
        )

        centring = phasors(-shift / len(iq) * np.arange(len(iq)))
        centred = iq * centring
        turns = _turns(narrow)
        cycles = self._subcarrier.cycles(turns, bandwidth_hz=15)
        self.locked = self._subcarrier.coherence > LOCK_COHERENCE
        phase = np.cumsum(turns, dtype=np.float64)
        if self.locked and self.cnr_db < self.threshold.value:
            phase = self._guess_phase(centred, cycles, 2 * signal**0.5 / (noise + 1e-60))
            for band_hz in RESIDUAL_HZ:
                phase = self._refine(centred, phase, band_hz)
        elif self.locked:
            phase = self._refine(centred, phase, 3 * RESIDUAL_HZ[0])

        model = phasors(phase / (2 * np.pi)) * centring.conj() if self.locked else np.zeros_like(iq)
        model *= np.vdot(model, iq) / len(iq)
        # The signal has a mean of its own when one of its lines is at 0 Hz. Only the rest is the spike.
        self._dc += complex((iq - model)[self._margin : -self._margin].mean())
        slope = np.diff(phase[self._margin - 1 : -self._margin]) * (self._rate_hz / (2 * np.pi))
        audio_hz = slope + shift * self._frequencies_hz[1]
        if self.locked:
            self.frequency_hz = float(np.average(audio_hz, weights=np.hanning(len(audio_hz))))
        return (audio_hz / self._deviation_hz).astype(np.float32)

    def _find_carrier(self, spectrum: Iq) -> None:
        """Move to the centre of gravity of the channel that holds most power above the noise."""
        power = np.abs(spectrum).astype(np.float64) ** 2
        bands = power[: len(power) // 64 * 64].reshape(64, -1).mean(axis=1)
        centres_hz = self._frequencies_hz[len(power) // 128 :: len(power) // 64][:64]
        reach_hz = self.reach.value
        tried_hz = np.linspace(-reach_hz, reach_hz, 31)[:, np.newaxis]
        centre_hz = tried_hz[(roll_off(centres_hz - tried_hz, 14e3, 14e3) @ bands).argmax(), 0]
        for _ in range(2):
            near = np.abs(centres_hz - centre_hz) < self._deviation_hz + 2 * self._subcarrier_hz
            excess = np.maximum(bands[near] - np.quantile(bands[near], 0.1), 0) + 1e-60
            centre_hz = np.average(centres_hz[near], weights=excess)
        self.frequency_hz = float(np.clip(centre_hz, -reach_hz, reach_hz))

    def _guess_phase(self, iq: Iq, cycles: Array, weight: float) -> Array:
        # Each turn is the slope half a sample earlier.
        cycles = cycles + 0.5 * self._subcarrier_hz / self._rate_hz
        return likeliest_phase(iq, cycles, 1.1 * self._deviation_hz / self._subcarrier_hz, weight)

    def _refine(self, iq: Iq, phase: Array, band_hz: float) -> Array:
        """The guess, plus the phase of what it leaves within ±band."""
        trend = np.linspace(phase[0], phase[-1], len(phase))
        spectrum = fft.rfft((phase - trend).astype(np.float32))
        response = roll_off(self._frequencies_hz, band_hz, band_hz)
        guess = trend + fft.irfft(spectrum * response[: len(spectrum)], len(phase))
        residual = fft.ifft(fft.fft(iq * phasors(-guess / (2 * np.pi))) * response)
        return guess + np.cumsum(_turns(residual), dtype=np.float64)


def _turns(iq: Iq) -> Real:
    """The angle from each sample to the next, starting with the first sample's own."""
    return np.angle(iq * np.append(np.complex64(1), iq[:-1]).conj())


def _signal_and_noise(iq: Iq) -> tuple[float, float]:
    """The powers of a constant-envelope signal and of its noise, from the second and fourth moments."""
    power = np.abs(iq).astype(np.float64) ** 2
    signal = np.sqrt(max(2 * power.mean() ** 2 - np.mean(power**2), 0))
    return float(signal), float(power.mean() - signal)
