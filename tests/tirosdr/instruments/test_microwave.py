"""AMSU-A and MHS: a known scene goes in as AIP frames, suffers, and must come out again."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support.aip_passes import carried, decoded, sent
from tests.support.noaa import NOAA_19
from tests.support.signals import receive, simulate
from tirosdr.instruments.microwave import simulator as microwave
from tirosdr.missions.noaa.aip import layout as aip
from tirosdr.missions.noaa.aip.decoder import add_aip
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.hrpt.decoder import decode_hrpt
from tirosdr.model import Catalogue, DecodeContext, DecodedLink, FrameArrays, Quality

SCENES = {"amsua": (microwave.amsu_scene_k, 8), "mhs": (microwave.mhs_scene_k, 8 / 3)}
WORST_K = 6 * microwave.NOISE_K
both = pytest.mark.parametrize("instrument", SCENES)


def with_errors(words, rate):
    flips = np.random.default_rng(1).random((*words.shape, 10)) < rate
    return words ^ (flips @ (1 << np.arange(10))).astype(np.uint16)


def errors_k(swath, start_s=0.0):
    """Against the scene at the time that each line claims, as (line, pixel, channel)."""
    scene_k, period_s = SCENES[swath.instrument]
    scans = (swath.time_s + start_s) / period_s
    assert np.abs(scans - scans.round()).max() * period_s < 0.005
    truth_k = np.array([scene_k(round(scan)) for scan in scans])
    return np.dstack([each.values() - truth_k[..., int(name) - 1] for name, each in swath.channels.items()])


def word_slots(frames, part):
    """The frame and byte of each word of a unit that is not fill, as two (cycle, word) arrays."""
    frame, word = np.nonzero(frames[:, part].copy().view(">u2") != 1)
    return frame.reshape(len(frames) // 80, -1), (part.start + 2 * word).reshape(len(frames) // 80, -1)


def mhs_bytes(frames, offsets):
    """The frame and byte of these bytes of every whole MHS packet, as two (scan, offset) arrays."""
    starts = np.add.outer(4000 * np.arange(len(frames) // 80), [148, 1482, 2814]).ravel()[:-1]
    frame, byte = np.divmod(np.add.outer(starts, offsets), 50)
    return frame, 48 + byte


@pytest.mark.parametrize(
    ("satellite", "instrument", "channels"),
    [("noaa-15", "amsua", 15), ("noaa-18", "amsua", 15), ("noaa-19", "amsua", 15), ("noaa-19", "mhs", 5)],
)
def test_the_scene_comes_back(satellite, instrument, channels):
    swath = decoded(carried(sent(satellite=satellite)), satellite).swaths[instrument]
    wrong_k = errors_k(swath)[:-1]
    assert list(swath.channels) == list(swath.counts) == [str(n + 1) for n in range(channels)]
    assert np.abs(wrong_k).max() < WORST_K
    assert np.abs(wrong_k.mean(axis=(0, 1))).max() < 0.08
    assert not swath.quality[:-1].any()
    assert (swath.details["status"], swath.warnings) == ("working", [])
    assert satellite.upper() in swath.origin


def test_the_scene_comes_back_by_radio():
    received = FrameArrays.of(receive(simulate("hrpt", 8.7, 1.8e6, snr_db=12)))
    reception = decode_hrpt(received, DecodeContext(year=2024))
    for instrument in SCENES:
        swath = reception.swaths[instrument]
        whole = swath.quality == 0
        assert whole.sum() >= whole.shape[1]
        assert (
            np.abs(errors_k(swath, (reception.start - NOAA_19.start).total_seconds())[whole]).max() < WORST_K
        )


def test_time_is_that_of_the_tip_clock_when_the_spacecraft_sends_late():
    tip_frames = np.array([NOAA_19.tip_frame(number) for number in range(160)])
    words = np.stack([carried(tip_frames), carried(0 * tip_frames), carried(sent(2))], axis=1).reshape(96, -1)
    reception = DecodedLink("hrpt", words, np.arange(96), np.zeros(96))
    reception.details["ms_of_day"] = (9 * 60 + 30) * 60_000 + 500
    add_aip(reception, reception.rows % 3, NOAA_19.satellite, Catalogue())
    assert reception.details["aip"]["delay_s"] == 0.5
    for instrument in SCENES:
        assert np.nanmax(np.abs(errors_k(reception.swaths[instrument], 0.5))) < WORST_K


@both
@pytest.mark.parametrize("jitter_s", [0.0, 0.04])
@pytest.mark.parametrize(("lost", "error_rate"), [(0.2, 0), (0, 3e-3), (0.1, 1e-3)])
def test_lost_frames_and_wrong_bits_move_nothing(instrument, jitter_s, lost, error_rate):
    words = carried(sent(jitter_s=jitter_s))
    kept = np.random.default_rng(2).random(len(words)) >= lost
    kept[[0, -1]] = True
    whole = decoded(words).swaths[instrument]
    swath = decoded(with_errors(words, error_rate), kept=kept).swaths[instrument]
    assert np.allclose(swath.time_s, whole.time_s)
    differs = np.any([swath.counts[name] != whole.counts[name] for name in whole.counts], axis=0)
    flagged = swath.quality & (Quality.MISSING | Quality.BIT_ERRORS) != 0
    # Only what parity cannot see, two wrong bits in one byte, may go unflagged.
    assert (differs & ~flagged).mean() <= 3 * error_rate
    right = np.mean([swath.counts[name] == whole.counts[name] for name in whole.counts])
    assert right > kept.mean() - 0.03 - 30 * error_rate
    assert np.nanmax(np.abs(np.nanmedian(errors_k(swath), axis=1))) < 0.5


@pytest.mark.parametrize("flipped", [0b01_0000_0000, 0b00_0000_0100, 0b00_0000_1100])
def test_damaged_fill_and_sync_lose_nothing(flipped):
    frames = sent()
    words = carried(frames)
    as_frames = words[:, hrpt.TIP].reshape(-1, 104).copy()
    fill = np.argwhere(frames[:, aip.AMSU_A1].copy().view(">u2") == 1)[::37]
    as_frames[fill[:, 0], 9 + 2 * fill[:, 1]] ^= flipped
    as_frames[[160, 240, 320], [8, 9, 10]] ^= flipped
    as_frames[400, 8:12] = 0x155
    words[:, hrpt.TIP] = as_frames.reshape(-1, 520)
    swath, whole = decoded(words).swaths["amsua"], decoded(carried(frames)).swaths["amsua"]
    assert all(np.array_equal(swath.counts[name], whole.counts[name]) for name in whole.counts)
    assert not swath.quality.any()


@both
def test_bursts_of_noise_are_missing_and_move_nothing(instrument):
    words, random = carried(sent(4)), np.random.default_rng(6)
    for frame, first in zip(range(1, 64, 7), range(110, 500, 44), strict=True):
        words[frame, first : first + 120] = random.integers(0, 1024, 120)
    swath = decoded(words).swaths[instrument]
    valid = swath.quality & (Quality.MISSING | Quality.BIT_ERRORS) == 0
    assert swath.details["status"] == "working"
    assert 0.85 < valid.mean() < 0.99
    assert np.abs(errors_k(swath)[valid]).max() < WORST_K


@pytest.mark.parametrize("late_frames", [-3, 7])
def test_amsu_may_start_anywhere_in_the_cycle_and_end_with_a_second_sync(late_frames):
    frames = sent()
    frames[79::80, 30:34] = 0xFF, 0xFF, 0xFF, 0x01
    frames[:, 8:48] = np.roll(frames[:, 8:48], late_frames, axis=0)
    swath = decoded(carried(frames), kept=slice(2, -2)).swaths["amsua"]
    assert np.nanmax(np.abs(errors_k(swath))) < WORST_K
    assert not swath.quality[1:-1].any()


@both
def test_a_long_gap_keeps_its_lines(instrument):
    swath = decoded(carried(sent()), kept=np.r_[5:60, 130:192]).swaths[instrument]
    assert np.allclose(np.diff(swath.time_s), SCENES[instrument][1])
    gap = (swath.time_s > 31) & (swath.time_s < 57)
    assert (swath.quality[gap] == Quality.MISSING).all()
    assert not swath.counts["1"][gap].any()
    assert np.isnan(swath.channels["1"].values()[gap]).all()
    assert np.nanmax(np.abs(errors_k(swath))) < WORST_K


@both
def test_recordings_joined_out_of_step_are_both_decoded(instrument):
    frames = sent()
    swath = decoded(carried(np.delete(frames, np.s_[425:460], axis=0))).swaths[instrument]
    whole = decoded(carried(frames)).swaths[instrument]
    present = swath.quality & Quality.MISSING == 0
    assert present.mean() > 0.9
    assert np.array_equal(swath.counts["2"][present], whole.counts["2"][present])


@both
def test_errors_in_calibration_words_make_no_stripes_even_if_parity_misses_them(instrument):
    frames = sent()
    frame, byte = word_slots(frames, aip.AMSU_A1)
    # A space view, a warm view, a load thermometer and the shelf, then the same and a resistor for MHS.
    for scan, word in enumerate([518, 594, 584, 577, 606], 3):
        frames[frame[scan, word], byte[scan, word]] ^= 0x12
    frame, byte = mhs_bytes(frames, [1131, 1179, 1225, 9, 1235])
    for n in range(5):
        frames[frame[6 + 4 * n, n], byte[6 + 4 * n, n]] ^= 0x12
    before, after = (errors_k(decoded(carried(each)).swaths[instrument]) for each in (sent(), frames))
    assert 0 < np.nanmax(np.abs(after - before)) < 0.1


def test_a_scan_without_its_own_calibration_is_flagged():
    swath = decoded(carried(sent()), kept=np.r_[:93, 96:192]).swaths["amsua"]
    assert (swath.quality[5] == Quality.PARTIAL_CALIBRATION).all()
    assert not np.delete(swath.quality, 5, axis=0).any()
    assert np.abs(errors_k(swath)).max() < WORST_K


def test_without_any_calibration_view_there_are_counts():
    swath = decoded(carried(sent()), kept=slice(0, 13)).swaths["amsua"]
    assert (len(swath.counts), swath.channels, swath.origin) == (15, {}, None)
    assert (swath.quality == Quality.UNCALIBRATED).all()
    assert "too little of its calibration" in swath.warnings[0]


def test_a_broken_thermometer_is_left_out():
    frames = sent()
    frame, byte = word_slots(frames, aip.AMSU_A2)
    frames[frame[:, 143], byte[:, 143]] += 40
    assert np.abs(errors_k(decoded(carried(frames)).swaths["amsua"])).max() < WORST_K


def test_mhs_side_b_has_its_own_resistors():
    frames = sent()
    frames[mhs_bytes(frames, [0])] |= 0x08
    ohms = Catalogue().coefficients("mhs", "noaa-19").table("side_b").numbers("reference_ohms")
    own = {"mhs": {"noaa-19": {"side_b": {"reference_ohms": list(ohms + 1)}}}}
    side_a, side_b = (decoded(carried(each), own=own).swaths["mhs"] for each in (sent(), frames))
    assert (side_a.details["side"], side_b.details["side"]) == ("a", "b")
    assert 2 < np.nanmean(errors_k(side_b) - errors_k(side_a)) < 2.7


@both
@pytest.mark.parametrize("pattern", [(0, 0), (0, 1), (255, 255)])
def test_a_dead_instrument_is_reported_and_not_drawn(instrument, pattern):
    frames = sent()
    part = slice(8, 48) if instrument == "amsua" else aip.HUMIDITY_SOUNDER
    frames[:, part] = np.tile(pattern, (part.stop - part.start) // 2)
    reception = decoded(with_errors(carried(frames), 1e-3))
    assert reception.swaths[instrument].details["status"] in ("dead", "not scanning")
    assert len(reception.warnings) == 1
    assert not any(name.startswith(instrument) for name in reception.images)


def test_mhs_is_dead_when_its_interface_does_not_count():
    frames = sent(satellite="noaa-18")
    frames[:, aip.MHS_COUNTER] = 0
    assert decoded(carried(frames), "noaa-18").swaths["mhs"].details == {"status": "dead"}


def test_instruments_that_stand_still_are_not_scanning():
    frames = sent()
    frames[mhs_bytes(frames, [0])] = 0x20
    frame, byte = word_slots(frames, aip.AMSU_A2)
    for word in np.add.outer(4 + 4 * np.arange(30), [0, 1]).ravel():
        frames[frame[:, word], byte[:, word]], frames[frame[:, word], byte[:, word] + 1] = 0x20, 0
    reception = decoded(carried(frames))
    assert reception.swaths["mhs"].details == {"status": "not scanning"}
    assert reception.swaths["amsua"].details["status"] == "partly working"
    assert list(reception.images) == [f"amsua_{n}" for n in range(3, 16)]
    assert "AMSU-A2 is not scanning" in reception.warnings[0]


def test_mhs_leaving_scan_mode_is_flagged_but_one_wrong_mode_is_not():
    frames = sent()
    frame, byte = mhs_bytes(frames, [0])
    frames[frame[[5, *range(20, 26)]], byte[[5, *range(20, 26)]]] = 0x50
    swath = decoded(carried(frames)).swaths["mhs"]
    assert np.flatnonzero(swath.quality[:, 0] & Quality.NOT_EARTH).tolist() == [*range(20, 26)]
    assert np.isnan(swath.channels["1"].values()[20:26]).all()


def test_a_unit_switched_off_in_the_pass_leaves_a_gap():
    frames = sent()
    frames[640:, aip.AMSU_A2] = 0
    swath = decoded(carried(frames)).swaths["amsua"]
    assert not swath.quality[:8].any()
    assert (swath.quality[8:] == Quality.MISSING).all()
    assert np.nanmax(np.abs(errors_k(swath))) < WORST_K


@pytest.mark.parametrize(("level", "noise"), [(0, 1), (0x60, 128), (0xFF, 1)])
def test_a_dead_channel_is_left_out(level, noise):
    frames = sent()
    frame, byte = word_slots(frames, aip.AMSU_A1)
    channel_11 = np.r_[8 + 17 * np.arange(30), 518, 531, 594, 607] + 8
    frames[frame[:, channel_11], byte[:, channel_11]] = level
    low = 254 - 2 * np.random.default_rng(5).integers(0, noise, (12, 34)) if level else 0
    frames[frame[:, channel_11], byte[:, channel_11] + 1] = low
    reception = decoded(carried(frames))
    swath = reception.swaths["amsua"]
    assert swath.details == {"status": "partly working", "dead_channels": ["11"]}
    assert "amsua_11" not in reception.images
    assert np.abs(errors_k(swath)).max() < WORST_K


@pytest.mark.parametrize(("satellite", "instrument"), [("noaa-16", "amsua"), ("noaa-18", "mhs")])
def test_without_coefficients_there_are_counts_until_the_user_gives_some(satellite, instrument):
    words = carried(sent(satellite=satellite))
    swath = decoded(words, satellite).swaths[instrument]
    assert swath.counts["1"][0].all()
    assert (swath.channels, swath.origin) == ({}, None)
    assert (swath.quality[:-1] == Quality.UNCALIBRATED).all()
    assert f"no coefficients for {satellite}" in swath.warnings[0]
    own = {instrument: {satellite: Catalogue().coefficients(instrument, "noaa-19").content}}
    assert np.nanmax(np.abs(errors_k(decoded(words, satellite, own=own).swaths[instrument]))) < WORST_K


@pytest.mark.parametrize("satellite", ["noaa-15", None])
def test_amsu_b_is_a_raw_table(satellite):
    frames = sent(satellite="noaa-15")
    reception = decoded(carried(frames), satellite)
    table = reception.tables["amsub"]
    assert np.array_equal(np.column_stack([table[f"byte_{n}"] for n in range(48, 98)]), frames[:, 48:98])
    assert np.allclose(table["time_s"], np.arange(len(frames)) / 10)
    assert "layout is not known" in reception.details["aip"]["amsub"]
    assert list(reception.swaths) == ["amsua"]
    assert not any("AMSU-B" in warning for warning in reception.warnings)


def test_an_unknown_satellite_gives_counts():
    reception, known = decoded(carried(sent()), None), decoded(carried(sent()))
    assert all(np.array_equal(reception.images[name], image) for name, image in known.images.items())
    assert not any(swath.channels for swath in reception.swaths.values())


@pytest.mark.parametrize("satellite", ["noaa-15", "noaa-19", None])
@pytest.mark.parametrize("kind", ["none", "one", "clip", "zeros", "blank", "noise", "bytes", "tip"])
def test_what_holds_no_scan_adds_nothing(kind, satellite):
    random = np.random.default_rng(3)
    words = {
        "none": lambda: carried(sent()[:0]),
        "one": lambda: carried(sent()[:5]),
        "clip": lambda: carried(sent()[:25]),
        "zeros": lambda: np.zeros((200, 623), np.uint16),
        "blank": lambda: carried(np.zeros((1000, 104), np.uint8)),
        "noise": lambda: random.integers(0, 1024, (200, 623), np.uint16),
        "bytes": lambda: carried(random.integers(0, 256, (1000, 104), np.uint8)),
        "tip": lambda: carried(np.array([NOAA_19.tip_frame(number) for number in range(100)])),
    }[kind]()
    reception = decoded(words, satellite)
    assert (reception.swaths, reception.tables, reception.warnings) == ({}, {}, [])


@pytest.mark.parametrize("length", [6, 9, 13, 16, 19, 33])
def test_a_short_clip_is_right_or_silent_wherever_it_starts(length):
    words, footprints = carried(sent()), 0
    for first in range(0, 16, 3):
        for swath in decoded(words, kept=slice(first, first + length)).swaths.values():
            assert swath.details["status"] == "working"
            if swath.channels:
                assert np.nanmax(np.abs(errors_k(swath))) < WORST_K
                footprints += np.count_nonzero(swath.quality & Quality.MISSING == 0)
    assert footprints


def test_noise_behind_good_counters_is_not_an_instrument():
    frames = sent()
    frames[:, 8:98] = np.random.default_rng(4).integers(0, 256, (len(frames), 90))
    reception = decoded(carried(frames))
    assert (list(reception.swaths), reception.images) == (["amsua", "mhs"], {})


def test_decoding_loads_nothing_heavy():
    code = (
        "import sys, tirosdr.missions.noaa.aip.decoder; sys.exit(bool({'scipy', 'numba'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
