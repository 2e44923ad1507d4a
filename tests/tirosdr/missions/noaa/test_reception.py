"""Each link through the faults that it must survive, with default settings."""

import numpy as np
import pytest

from tests.support.measures import lines_in_sync, psnr_db
from tests.support.signals import iq_of, noise, receive, run, scored, sent_by, simulate, words_of
from tirosdr import Receiver
from tirosdr.instruments.avhrr import scene
from tirosdr.model import all_links

SECONDS = {"hrpt": 1, "dsb": 15}


def assert_near_theory(link, rate_hz=None, snr_db=4, max_loss_db=0.3, **faults):
    simulation = simulate(link, SECONDS[link], rate_hz, snr_db=snr_db, **faults)
    result = scored(simulation)
    assert list(result.numbers) == [*range(1, len(sent_by(simulation)) - 1)]
    assert not result.false_frames
    assert -0.15 < result.loss_db(snr_db) < max_loss_db


@pytest.mark.parametrize(
    ("link", "rate_hz"),
    [
        *(("hrpt", r) for r in (2.048e6, 2.5e6, 6e6, 10e6)),
        *(("dsb", r) for r in (44.1e3, 96e3, 250e3, 1.024e6)),
    ],
)
def test_split_phase_at_any_rate(link, rate_hz):
    assert_near_theory(link, rate_hz)


@pytest.mark.parametrize(
    "faults",
    [
        {"snr_db": 0},
        {"offset_hz": 100e3, "drift_hz_per_s": 500, "clock_ppm": 200},
        {"offset_hz": -100e3, "drift_hz_per_s": -500, "clock_ppm": -200, "snr_db": 0},
        {"swap_iq": True},
        {"dc": 10, "offset_hz": 20e3},
        {"dc": 1, "offset_hz": 0},
        {"dc": 3, "offset_hz": 250, "drift_hz_per_s": -500},
        {"spurs": ((40e3, 1),), "offset_hz": 20e3},
        {"linewidth_hz": 100},
    ],
    ids=str,
)
def test_hrpt_through(faults):
    assert_near_theory("hrpt", **faults)


@pytest.mark.parametrize(
    "faults",
    [
        {"snr_db": 2},
        {"offset_hz": 10e3, "drift_hz_per_s": -60, "clock_ppm": 200},
        {"offset_hz": -10e3, "drift_hz_per_s": 60, "clock_ppm": -200, "snr_db": 2},
        {"swap_iq": True},
        {"dc": 10, "offset_hz": 8320},
        {"dc": 1, "offset_hz": 0},
        {"dc": 3, "offset_hz": 400, "drift_hz_per_s": -60},
        {"spurs": ((-1e3, 0.5),), "offset_hz": -1.4e3},
        {"linewidth_hz": 1},
    ],
    ids=str,
)
def test_dsb_through(faults):
    assert_near_theory("dsb", **faults)


@pytest.mark.parametrize("counts", [0, 0x155])
def test_hrpt_with_a_blank_scene_keeps_its_carrier_and_its_half_bit(monkeypatch, counts):
    monkeypatch.setattr(scene, "earth_counts", lambda: np.broadcast_to(counts, (scene.LINES, 2048, 5)))
    simulation = simulate("hrpt", 2, snr_db=0, offset_hz=40e3, clock_ppm=80)
    wrong = np.bitwise_count(words_of(receive(simulation)) ^ sent_by(simulation)[1:-1])
    assert wrong.mean(axis=1).max() / 10 < 0.085


@pytest.mark.parametrize("link", ["hrpt", "dsb"])
@pytest.mark.parametrize("fault", ["fades", "losses"])
@pytest.mark.parametrize("periods", [0.001, 0.37, 3.8])
def test_every_frame_that_a_fade_or_a_loss_does_not_touch_is_kept(link, fault, periods):
    period_s = all_links()[link].period_s
    simulation = simulate(
        link, 14 * period_s, snr_db=12, **{fault: ((5.1 * period_s - 0.04, periods * period_s),)}
    )
    frames, sent = words_of(receive(simulation)), sent_by(simulation)
    untouched = sent[[*range(1, 5), *range(int(5.1 + periods) + 1, 14)]]
    assert all((frames == frame).all(axis=1).any() for frame in untouched)
    assert len(frames) <= len(untouched) + 2


@pytest.mark.parametrize(("cnr_db", "min_db"), [(30, 44), (8, 34), (5, 30), (2, 26)])
def test_apt_quality(cnr_db, min_db):
    simulation = simulate("apt", 20, 60e3, snr_db=cnr_db, drift_hz_per_s=-20, clock_ppm=40)
    lines = words_of(receive(simulation))
    assert len(lines) == 39
    assert psnr_db(lines, sent_by(simulation)) > min_db


@pytest.mark.parametrize(
    "options",
    [
        {"rate_hz": 44.1e3},
        {"rate_hz": 1.024e6},
        {"rate_hz": 96e3, "offset_hz": -12e3, "drift_hz_per_s": 60, "swap_iq": True},
        {"dc": 3, "offset_hz": 200, "drift_hz_per_s": -60},
        {"rate_hz": 8000, "audio": True},
        {"rate_hz": 11_025, "audio": True, "clock_ppm": 10_000},
        {"rate_hz": 48_000, "audio": True, "clock_ppm": -10_000},
    ],
    ids=str,
)
def test_apt_is_straight_and_clean_through(options):
    simulation = simulate("apt", 5.2, snr_db=30, **options)
    lines = words_of(receive(simulation))
    assert len(lines) == 9
    assert lines_in_sync(lines).all()
    assert psnr_db(lines, sent_by(simulation)) > 40


@pytest.mark.parametrize("fault", [{"fades": ((4.1, 3),)}, {"losses": ((4.1, 0.123),)}], ids=str)
def test_apt_keeps_its_rows_through(fault):
    simulation = simulate("apt", 14, snr_db=30, **fault)
    lines = words_of(receive(simulation))
    assert len(lines) == 27
    assert psnr_db(lines[15:], sent_by(simulation)[16:]) > 40


@pytest.mark.parametrize(("link", "seconds"), [("dsb", 0.8), ("apt", 2.2)])
def test_narrow_links_come_out_of_ten_megasamples(link, seconds):
    simulation = simulate(link, seconds, 10e6, offset_hz=-3e3)
    receiver = Receiver(link, 10e6)
    frames = [frame for batch in receiver.stream(simulation.chunks()) for frame in batch] + receiver.flush()
    assert sum(frame.in_sync for frame in frames) == len(sent_by(simulation)) - 2


@pytest.mark.parametrize("link", ["hrpt", "dsb", "apt"])
def test_no_link_is_found_in_noise_tones_silence_or_another_link(link):
    rate_hz = 2.4e6 if link == "hrpt" else 48e3
    count = 480_000
    tone = np.exp(0.1j * np.arange(count))
    other = iq_of(simulate("apt" if link == "dsb" else "dsb", count / rate_hz, rate_hz))
    iq = np.concatenate([noise(count), tone + 0.01 * noise(count), np.zeros(count), other, np.ones(count)])
    assert not any(frame.in_sync for frame in run(Receiver(link, rate_hz), iq))


@pytest.mark.parametrize("link", ["hrpt", "dsb"])
@pytest.mark.parametrize("clock_ppm", [-200, 0, 200])
def test_frames_that_fill_the_recording_exactly_are_all_kept(link, clock_ppm):
    simulation = simulate(
        link, 5 * all_links()[link].period_s / (1 + 1e-6 * clock_ppm), lead_s=0, clock_ppm=clock_ppm
    )
    assert np.array_equal(words_of(receive(simulation)), sent_by(simulation)[:5])
