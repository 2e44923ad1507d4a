"""Our kernels against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import signal

from dsp.angles import integrate, phasors, steps_of
from dsp.filters import hann, low_pass, read_at, roll_off, roll_off_taps, smooth
from tests.support.signals import noise


def test_phasors():
    cycles = np.append(np.linspace(-2, 2, 4001), 1e7 + 0.123)
    assert np.abs(phasors(cycles) - np.exp(2j * np.pi * cycles)).max() < 1e-5


def test_steps_and_their_inverse():
    iq = noise(5000)
    exact_rad = np.angle(iq[1:] * iq[:-1].conj())
    assert np.abs(2 * np.pi * steps_of(iq)[1:] - exact_rad).max() < 1e-5
    steps = np.append(0, exact_rad / 7).astype(np.float32)
    assert steps_of(integrate(steps)) == pytest.approx(steps, abs=2e-6)


@given(count=st.integers(1, 3000), length=st.floats(1, 200), real=st.booleans())
def test_smooth_is_a_centred_convolution(count, length, real):
    values, taps = noise(count).real if real else noise(count), hann(length)
    exact = np.convolve(values, taps)[len(taps) // 2 :][:count]
    assert np.abs(smooth(values, taps) - exact).max() < 1e-5


def test_read_at():
    values, positions = noise(50), np.linspace(-3, 55, 999)
    assert np.abs(read_at(values, positions) - np.interp(positions, np.arange(50), values)).max() < 1e-5


def test_low_pass_is_a_kaiser_design():
    assert low_pass(0.1, 63) == pytest.approx(signal.firwin(63, 0.1, window=("kaiser", 7), fs=1))


def test_roll_off_taps_have_their_response():
    hz, response = signal.freqz(roll_off_taps(60e3, 5500, 5500), fs=60e3)
    assert np.abs(response) == pytest.approx(roll_off(hz, 5500, 5500), abs=0.01)
