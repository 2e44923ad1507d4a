"""Quick steps, moving the tuner under a running receiver, and the scope."""

from functools import cache

import numpy as np
import pytest

from dsp.demodulators.split_phase_scope import EYE_BITS, SplitPhaseScope
from dsp.tuner import Tuner
from tests.support.measures import psnr_db
from tests.support.signals import RATES_HZ, iq_of, noise, run, scored, sent_by, simulate, tracked, words_of

SECONDS = {"hrpt": 0.9, "dsb": 3, "apt": 4}
PIECE_S = 0.02


@cache
def signal(link, snr_db=12):
    simulation = simulate(link, SECONDS[link], snr_db=snr_db, dc=0.3, clock_ppm=80)
    return simulation, iq_of(simulation)


def quick_receiver(link):
    receiver = tracked(link, RATES_HZ[link])
    receiver.set_quick(True)
    return receiver


def pieces(link):
    return np.array_split(signal(link)[1], round(SECONDS[link] / PIECE_S))


def assert_as_good_as_a_plain_run(link, frames):
    simulation, iq = signal(link)
    plain = run(tracked(link, RATES_HZ[link]), iq)
    assert len(frames) == len(plain) >= 4
    if link == "apt":
        ours_db, plain_db = (psnr_db(words_of(each), sent_by(simulation)) for each in (frames, plain))
        assert ours_db > plain_db - 0.5
    else:
        assert scored(simulation, frames).wrong_bits == scored(simulation, plain).wrong_bits == 0


@pytest.mark.parametrize("link", SECONDS)
def test_quick_steps_lose_nothing_and_may_come_and_go(link):
    receiver, frames = quick_receiver(link), []
    for number, piece in enumerate(pieces(link)):
        receiver.set_quick(number % 40 < 30)
        frames += receiver.process(piece)
    assert_as_good_as_a_plain_run(link, frames + receiver.flush())


@pytest.mark.parametrize(("link", "swing_hz"), [("hrpt", 70e3), ("dsb", 5e3), ("apt", 3e3)])
def test_dragging_the_tuning_loses_neither_lock_nor_a_bit(link, swing_hz):
    receiver, frames = quick_receiver(link), []
    for number, piece in enumerate(pieces(link)):
        if number >= 20:
            assert next(iter(receiver.status.locks.values()))
            assert receiver.status.frequency_hz == pytest.approx(2000, abs=100)
            # It stops now and then right on the carrier, and at the centre of the band.
            swung_hz = swing_hz * np.sin(number / 3)
            receiver.set("tuner.offset_hz", {3: 2000, 4: 0}.get(number // 4 % 5, swung_hz))
        frames += receiver.process(piece)
    assert_as_good_as_a_plain_run(link, frames + receiver.flush())


def test_a_shift_reaches_the_carrier_stage_at_the_right_sample_on_two_cores():
    receiver = tracked("dsb", RATES_HZ["dsb"])

    def dragged():
        for number, piece in enumerate(pieces("dsb")):
            receiver.set("tuner.offset_hz", 900 * (number // 10 % 5))
            yield piece

    frames = [frame for batch in receiver.stream(dragged()) for frame in batch]
    assert_as_good_as_a_plain_run("dsb", frames + receiver.flush())


def test_the_tuners_response_is_what_it_does_to_noise():
    tuner = Tuner(48e3, 48e3)
    tuner.bandwidth.set(15e3)
    passed = run(tuner, noise(64 * 4000)).reshape(-1, 64) * np.hanning(64)
    measured = np.sqrt(np.mean(np.abs(np.fft.fft(passed)) ** 2, axis=0))
    declared = np.interp(np.fft.fftfreq(64, 1 / 48e3), *tuner.response())
    assert measured / measured[0] == pytest.approx(declared, abs=0.05)


@pytest.mark.parametrize("link", ["hrpt", "dsb"])
def test_the_scope_shows_the_carrier_the_soft_bits_and_an_open_eye(link):
    receiver, shown, soft = quick_receiver(link), [], []
    SplitPhaseScope(receiver.stages["carrier"], receiver.stages["bits"], shown.append)
    receiver.tap("bits", soft.append)
    receiver.process(signal(link, snr_db=25)[1])
    points, eye = shown[-1]

    decided = sum(map(len, soft))
    receiver.process(signal(link, snr_db=25)[1])  # The scope is ahead of the decisions, so push them out.
    later = np.concatenate(soft)[decided - len(points) :][:20_000]
    ahead = np.correlate(later, points.imag).argmax()
    bits = later[ahead:][: len(points)]
    assert ahead > 0
    assert np.corrcoef(points.imag, bits)[0, 1] > 0.9999
    # The transmitter swings the phase by 67°, and a narrow recording takes a little off the data.
    assert np.degrees(np.abs(np.angle(points))).mean() == pytest.approx(64, abs=5)
    assert np.abs(np.angle(points)).std() < 0.1
    assert abs(EYE_BITS[np.abs(eye[:, 32:97]).min(axis=0).argmax() + 32]) < 0.06
    assert eye[:, 64] == pytest.approx(points.imag[-len(eye) :])
