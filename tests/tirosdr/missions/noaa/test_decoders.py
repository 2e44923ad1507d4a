"""From frames to facts, where single frames lie."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.noaa import NOAA_19, Noaa
from tirosdr.instruments.avhrr import scene
from tirosdr.missions.noaa.apt.decoder import decode_apt
from tirosdr.missions.noaa.dsb.decoder import decode_tip
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.hrpt.decoder import decode_hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import DecodeContext, FrameArrays, satellite_named

NEW_YEARS_EVE = Noaa(satellite_named("noaa-18"), datetime(2023, 12, 31, 23, 59, 58, tzinfo=UTC))


def received(words, offsets_s):
    return FrameArrays(
        np.array(words), np.array(offsets_s, float), np.ones(len(words), bool), np.zeros(len(words))
    )


def hrpt_frames(numbers, craft=NOAA_19):
    return received([craft.hrpt_frame(number) for number in numbers], np.arange(len(numbers)) / 6)


def damage(words, bits, rate):
    flips = np.random.default_rng(0).random((*words.shape, bits)) < rate
    words ^= (flips @ (1 << np.arange(bits))).astype(words.dtype)


def test_hrpt_gives_five_channels_and_the_tip_frames():
    decoded = decode_hrpt(hrpt_frames(range(1, 10)), DecodeContext(year=2024))
    for index, name in enumerate(["1", "2", "3b", "4", "5"]):
        assert np.array_equal(decoded.images[f"avhrr_{name}"], scene.earth_counts()[1:10, :, index])
    assert np.array_equal(decoded.tip, [NOAA_19.tip_frame(number) for number in range(5, 20)])
    assert decoded.start == datetime(2024, 6, 21, 9, 30, 0, 167_000, UTC)
    assert (decoded.satellite, decoded.warnings) == ("noaa-19", [])


def test_hrpt_facts_survive_errors_in_nearly_every_header():
    frames = hrpt_frames(range(120))
    damage(frames.words[:, :12], 10, 0.08)
    decoded = decode_hrpt(frames, DecodeContext(year=2024))
    assert (decoded.satellite, decoded.start, list(decoded.rows)) == (
        "noaa-19",
        NOAA_19.start,
        [*range(120)],
    )
    assert decoded.details["channel_3"] == [{"row": 0, "channel": "3b"}]


def test_hrpt_lines_lost_with_their_samples_are_gaps():
    numbers = [*range(10), *range(17, 30)]
    decoded = decode_hrpt(hrpt_frames(numbers), DecodeContext())
    assert list(decoded.rows) == numbers
    assert list(np.flatnonzero(decoded.images["avhrr_4"].any(axis=1))) == numbers


def test_channel_3_follows_a_real_switch_but_not_a_wrong_bit():
    frames = hrpt_frames(range(40))
    frames.words[[5, *range(20, 30), *range(31, 40)], hrpt.IDENTIFICATION] |= 1
    decoded = decode_hrpt(frames, DecodeContext())
    assert decoded.details["channel_3"] == [{"row": 0, "channel": "3b"}, {"row": 20, "channel": "3a"}]
    assert list(np.flatnonzero(decoded.images["avhrr_3a"].any(axis=1))) == [*range(20, 40)]
    assert not decoded.images["avhrr_3b"][20:].any()


def test_an_older_satellite_has_one_channel_3():
    craft = Noaa(satellite_named("noaa-12"), NOAA_19.start)
    assert "avhrr_3" in decode_hrpt(hrpt_frames(range(6), craft), DecodeContext()).images


def test_one_frame_names_no_satellite_and_no_time():
    decoded = decode_hrpt(hrpt_frames([1]), DecodeContext(year=2024))
    assert (decoded.satellite, decoded.start, len(decoded.warnings)) == (None, None, 2)
    assert decoded.details["tip"] == {"frames": 0, "parity_ok": 0}


def test_a_pass_runs_through_new_year_and_takes_the_nearest_year():
    context = DecodeContext(start=datetime(2024, 1, 1, 0, 0, 1, tzinfo=UTC))
    decoded = decode_hrpt(hrpt_frames(range(36), NEW_YEARS_EVE), context)
    assert (decoded.start, list(decoded.rows)) == (NEW_YEARS_EVE.start, [*range(36)])


def test_no_year_is_assumed_and_a_contradiction_is_reported():
    decoded = decode_hrpt(hrpt_frames(range(6)), DecodeContext(satellite_named("NOAA 15")))
    assert (decoded.start, decoded.details["day_of_year"], decoded.satellite) == (None, 173, "noaa-15")
    assert "frames say noaa-19" in decoded.warnings[0]
    assert "--year" in decoded.warnings[1]


def test_beacon_time_outvotes_a_wrong_code_that_passes_parity():
    numbers = [*range(300, 500), *range(540, 1000)]
    frames = received([NOAA_19.tip_frame(number) for number in numbers], np.arange(len(numbers)) / 10)
    frames.words[20, 10] ^= 0x11
    assert tip.parity_passes(frames.words).all()
    decoded = decode_tip(frames, DecodeContext(year=2024))
    assert list(decoded.rows + 300) == numbers
    assert decoded.start == datetime(2024, 6, 21, 9, 30, 30, tzinfo=UTC)


def test_a_lone_beacon_time_code_counts_only_among_sound_frames():
    frames = received([NOAA_19.tip_frame(number) for number in range(310, 330)], np.arange(20) / 10)
    assert decode_tip(frames, DecodeContext()).details["ms_of_day"] == 34_231_000
    frames.words[[7, 9, 12], 40] ^= 1
    assert decode_tip(frames, DecodeContext()).details["ms_of_day"] is None


def apt_lines(count, channels=lambda number: ("2", "4")):
    sent = np.array([NOAA_19.apt_line(number, channels(number)) for number in range(count)])
    levels = 0.003 * (sent + np.random.default_rng(0).normal(0, 1, sent.shape)) + 0.2
    return sent, received(levels.astype(np.float32), np.arange(count) / 2)


@pytest.mark.parametrize(("count", "origin"), [(140, "wedges"), (30, "sync pulses")])
def test_apt_contrast_restores_the_counts(count, origin):
    sent, lines = apt_lines(count)
    decoded = decode_apt(lines, DecodeContext())
    assert decoded.origins["contrast"] == origin
    assert np.abs(decoded.images["apt"].astype(int) - sent).mean() < 1


def test_apt_channel_changes_in_mid_pass():
    _, lines = apt_lines(520, lambda number: ("2" if number < 300 else "3b", "4"))
    details = decode_apt(lines, DecodeContext()).details
    assert details["channel_a"] == [{"row": 0, "channel": "2"}, {"row": 300, "channel": "3b"}]
    assert details["channel_b"] == [{"row": 0, "channel": "4"}]
