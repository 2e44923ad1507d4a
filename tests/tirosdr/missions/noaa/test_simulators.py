"""The simulator against the memoranda and against arithmetic, without the receiver."""

import numpy as np
import pytest
from scipy import signal

from frames.bits import to_bits
from tests.support.signals import iq_of, sent_by, simulate

CLEAN = {"snr_db": 200, "offset_hz": 0, "lead_s": 0}


def test_split_phase_deviates_by_67_degrees_and_a_one_is_high_then_low():
    simulation = simulate("dsb", 0.3, 100 * 8320, **CLEAN)
    iq = iq_of(simulation)
    degrees = np.angle(iq / iq.mean(), deg=True).reshape(-1, 100)
    levels = 2.0 * to_bits(sent_by(simulation), 8).ravel() - 1
    assert degrees[:, 25] == pytest.approx(67.3 * levels, abs=3)
    assert degrees[:, 75] == pytest.approx(-67.3 * levels, abs=3)


@pytest.mark.parametrize(("link", "seconds", "bit_rate_hz"), [("hrpt", 0.2, 665_400), ("dsb", 8, 8320)])
def test_eb_n0_counts_the_data_energy_in_the_recording(link, seconds, bit_rate_hz):
    simulation = simulate(link, seconds, **CLEAN | {"snr_db": 5})
    clean, noisy = iq_of(simulate(link, seconds, **CLEAN)).astype(complex), iq_of(simulation)
    clean *= np.vdot(clean, noisy) / np.vdot(clean, clean)
    data = (clean * np.exp(-1j * np.angle(clean.mean()))).imag
    ebn0 = (np.mean(data**2) / bit_rate_hz) / (np.var(noisy - clean) / simulation.rate_hz)
    assert 10 * np.log10(ebn0) == pytest.approx(5, abs=0.08)


def test_apt_deviates_by_17_khz_and_its_cnr_is_in_40_khz():
    clean, noisy = (iq_of(simulate("apt", 1, 240e3, **CLEAN | {"snr_db": snr_db})) for snr_db in (200, 7))
    frequency_hz = np.angle(clean[1:] * clean[:-1].conj()) * 240e3 / (2 * np.pi)
    assert np.abs(frequency_hz).max() == pytest.approx(17e3, rel=0.03)
    clean *= np.vdot(clean, noisy) / np.vdot(clean, clean)
    assert 10 * np.log10(np.mean(np.abs(clean) ** 2) / (np.var(noisy - clean) / 6)) == pytest.approx(
        7, abs=0.1
    )


def test_doppler_and_phase_noise_are_as_asked():
    clean = iq_of(simulate("dsb", 10, **CLEAN))
    moved = iq_of(simulate("dsb", 10, **CLEAN | {"offset_hz": 30, "drift_hz_per_s": -5, "linewidth_hz": 2}))
    phase_rad = np.unwrap(np.angle(signal.decimate(moved * clean.conj(), 48, ftype="fir")))
    times_s = np.arange(len(phase_rad)) / 1000
    steps_rad = np.diff((phase_rad - 2 * np.pi * (30 * times_s - 2.5 * times_s**2))[::20])
    assert abs(steps_rad.mean()) < 0.06
    assert steps_rad.var() == pytest.approx(2 * np.pi * 2 * 0.02, rel=0.2)


def test_losses_shorten_fades_silence_and_seeds_repeat():
    simulation = simulate("dsb", 3, **CLEAN, fades=((0.5, 0.5),), losses=((2, 0.25),))
    iq = iq_of(simulation)
    assert len(iq) == simulation.recording().samples == 2.75 * 48_000
    assert np.flatnonzero(np.abs(iq) < 1e-6).tolist() == [*range(24_000, 48_000)]
    assert np.array_equal(iq, iq_of(simulation))
