"""APT's video filter, which works on whole lines because the flat fields in them show the noise."""

import dataclasses

import numpy as np

from frames import apt
from frames.frame import Array, Frame

TRANSMITTER_HZ = 2400
NARROWEST_HZ = 600
_LINE_HZ = np.fft.rfftfreq(apt.LINE_WORDS, 1 / apt.WORD_RATE_HZ)
_SYNCS = np.arange(apt.LINE_WORDS) % apt.HALF_WORDS < apt.SYNC.stop
_PIECE = 31
_PIECE_HZ = np.fft.rfftfreq(64, 1 / apt.WORD_RATE_HZ)
_TAPER = np.hanning(_PIECE + 2)[1:-1]


def _droop(frequency_hz: Array) -> Array:
    """What holding each word, and then the transmitter's three-pole filter, take from the video."""
    part = frequency_hz / TRANSMITTER_HZ
    poles = 1 + 0.45 * part**2 + 0.15 * part**4 + 0.4 * part**6
    return np.sinc(frequency_hz / apt.WORD_RATE_HZ) / np.sqrt(poles)


# The video reaches past half the word rate, and that part folds back onto the words.
_FOLDED_HZ = apt.WORD_RATE_HZ - _LINE_HZ
_DROOP = _droop(_LINE_HZ) + _droop(_FOLDED_HZ) * np.interp(_FOLDED_HZ, [2230, 2380], [1, 0])


class LineFilter:
    """The Wiener filter S/(S + N), times the inverse of the transmitter's droop.

    A clean line comes out as sharp as it was sent, and a noisy one is smoothed only where noise outweighs
    detail. N is measured in the space and wedge fields and S + N in the image. Lines are never mixed.
    """

    def __init__(self) -> None:
        self._noise_shape = np.ones(len(_PIECE_HZ))
        self._detail = np.zeros(len(_PIECE_HZ))
        self._level = 0.0
        self._lines = 0

    def process(self, line: Frame, bandwidth_hz: float = 0) -> Frame:
        """A bandwidth other than 0 puts a plain low-pass filter in the Wiener filter's place."""
        lost = np.isnan(line.words)
        if lost.all():
            return line
        words = np.where(lost, np.nanmean(line.words), line.words).astype(float)
        if bandwidth_hz:
            response = 1 / np.sqrt(1 + (_LINE_HZ / bandwidth_hz) ** 8)
        else:
            response = np.interp(
                _LINE_HZ, _PIECE_HZ, self._wiener(words, learn=line.in_sync and not lost.any())
            )
        sharp = np.fft.rfft(words) / _DROOP
        filtered = np.fft.irfft(sharp * response)
        if not bandwidth_hz:  # The syncs' detail is far stronger than the image's, so they keep it.
            filtered[_SYNCS] = np.fft.irfft(sharp)[_SYNCS]
        return dataclasses.replace(line, words=np.where(lost, np.nan, filtered).astype(np.float32))

    def _wiener(self, words: Array, learn: bool) -> Array:
        halves = words.reshape(2, -1)
        flats = [halves[:, apt.inner(field)][:, :_PIECE] for field in (apt.SPACE, apt.WEDGE)]
        flat = _spectrum(np.concatenate(flats))
        image = _spectrum(halves[:, apt.IMAGE][:, : apt.PIXELS // _PIECE * _PIECE].reshape(-1, _PIECE))
        # One line's flat fields are too short to give a spectrum, but they do give its level.
        self._level += (np.mean(flat / self._noise_shape) - self._level) / min(self._lines + 1, 2)
        if learn:
            self._lines += 1
            self._noise_shape += (flat / flat.mean() - self._noise_shape) / min(self._lines + 1, 32)
            self._detail += (image - flat - self._detail) / min(self._lines, 16)
        if not self._lines:
            return np.ones(len(_PIECE_HZ))
        detail = np.maximum(self._detail, 0)
        response = detail / (detail + self._level * self._noise_shape)
        # Smoothing harder than this would turn a noisy picture into streaks.
        return np.maximum(response, 1 / (1 + (_PIECE_HZ / NARROWEST_HZ) ** 4))


def _spectrum(pieces: Array) -> Array:
    centred = pieces - (pieces @ _TAPER / _TAPER.sum())[:, np.newaxis]
    return np.mean(np.abs(np.fft.rfft(centred * _TAPER, 64)) ** 2, axis=0) + 1e-60
