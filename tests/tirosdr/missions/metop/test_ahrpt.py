"""From MetOp's frames to its instruments, against the scenes that they saw and against pygac."""

import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pygac.calibration import noaa as pygac

from frames.ccsds import vcdu
from tests.support.packet_passes import (
    START,
    as_cadus,
    assert_survives_garbling,
    received,
    seconds_from,
    without,
)
from tirosdr.instruments.avhrr import scene
from tirosdr.instruments.avhrr.calibration import Avhrr
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.microwave import simulator as microwave
from tirosdr.instruments.tovs import simulator as tovs_scene
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop.decoder import decode_ahrpt
from tirosdr.missions.metop.simulator import MetOp
from tirosdr.model import Catalogue, DecodeContext, Quality, satellite_named


def frames_of(name="metop-b", numbers=range(1500), start=START, **options):
    craft = MetOp(satellite_named(name), start, **options)
    return as_cadus([craft.ahrpt_frame(number) for number in numbers])


def decoded(frames, kept=slice(None), from_file=False, **context):
    return decode_ahrpt(received(frames, metop.FRAMING, kept, from_file), DecodeContext(**context))


def frames_in(frames, channel):
    return np.flatnonzero(vcdu.vcid(frames) == channel)


def assert_timed(reception, instrument, scan_s, first_view_s=0):
    time_s = seconds_from(START, reception, instrument)
    assert time_s == pytest.approx((np.arange(len(time_s)) - 1) * scan_s + first_view_s, abs=1e-4)


@pytest.fixture(scope="module")
def clean():
    return decoded(frames_of())


@pytest.fixture(scope="module")
def sounders():
    """Only their own frames, of 66 s."""
    numbers = np.add.outer(np.arange(0, 28_200, 32), [1, 3]).ravel()
    frames = np.zeros((numbers[-1] + 1, 1024), np.uint8)
    frames[numbers] = frames_of(numbers=numbers.tolist())
    return frames, numbers


def test_the_avhrr(clean):
    assert (clean.satellite, clean.details["channel_3"]) == ("metop-b", [{"row": 0, "channel": "3b"}])
    assert abs(clean.start - START) < timedelta(milliseconds=25)
    assert_timed(clean, "avhrr", 1 / 6)
    assert np.array_equal(clean.images["avhrr_2"][:21], scene.earth_counts()[:21, :, 1])
    assert not clean.swaths["avhrr"].quality[:21].any()
    for name in "45":
        assert np.abs(clean.calibrated(f"avhrr_{name}")[:21] - scene.earth()[2][:21]).max() < 0.25


@pytest.mark.parametrize("name", ["metop-a", "metop-b", "metop-c"])
@pytest.mark.parametrize("with_3a", [False, True])
def test_every_pixel_agrees_with_pygac(name, with_3a):
    start = datetime(2020, 6, 21, 9, tzinfo=UTC)
    reception = decoded(frames_of(name, range(500), start, with_3a=with_3a))
    lines = 6
    with warnings.catch_warnings(action="ignore"):
        coefficients = pygac.Calibrator(name.replace("-", ""))
        for channel in ("1", "2", "3a" if with_3a else "3b", "4", "5"):
            index, counts = int(channel[0]) - 1, reception.images[f"avhrr_{channel}"][:lines].astype(float)
            ours = reception.calibrated(f"avhrr_{channel}")[:lines]
            if channel in ("1", "2", "3a"):
                theirs, most = pygac.calibrate_solar(counts, index, 2020, 173, coefficients), 0.01
            else:
                views = (
                    np.full(lines, each[index], float)
                    for each in (scene.BLACKBODY_COUNTS, scene.SPACE_COUNTS)
                )
                thermometers = np.resize(scene.THERMOMETER_COUNTS, lines).astype(float)
                theirs = pygac.calibrate_thermal(
                    counts, thermometers, *views, np.arange(lines) + 1, index + 1, coefficients
                )
                # For MetOp-B, pygac has MetOp-A's thermometers and non-linearity.
                most = 0.5 if name == "metop-b" else 0.1
            assert np.isfinite(theirs).mean() > 0.95
            assert np.nanmax(np.abs(ours - theirs)) < most, channel


def test_drift_is_held_after_the_years_that_it_was_fitted_to():
    def albedo(year):
        instrument = Avhrr(Catalogue().coefficients("avhrr", "metop-c"), datetime(year, 6, 1))
        return instrument.solar["3a"].albedo_percent(np.array(700))

    assert albedo(2022) != albedo(2024) == albedo(2030)


def test_channel_3_switches():
    frames = np.vstack([frames_of(numbers=range(720), with_3a=True), frames_of(numbers=range(720, 1500))])
    reception = decoded(frames)
    assert reception.details["channel_3"] == [{"row": 0, "channel": "3a"}, {"row": 11, "channel": "3b"}]
    assert np.isfinite(reception.calibrated("avhrr_3a")).all(axis=1).tolist() == [True] * 11 + [False] * 11


@pytest.mark.parametrize("from_file", [False, True])
def test_a_lost_frame_costs_only_its_part_of_a_line(clean, from_file):
    own = frames_in(clean.frames, 9)
    reception = decoded(
        clean.frames, without(clean.frames, own[[20, 43, 50, 51]], np.arange(700, 1000)), from_file
    )
    assert_timed(reception, "avhrr", 1 / 6)
    swath = reception.swaths["avhrr"]
    seen = swath.counts["4"] > 0
    assert np.array_equal(swath.counts["4"], clean.images["avhrr_4"] * seen)
    assert np.array_equal(swath.quality & Quality.MISSING.value == 0, seen)
    assert 0.92 < seen[1].mean() < 0.94 and not seen[10:14].any()
    expected = np.where(seen, clean.calibrated("avhrr_4"), np.nan)
    assert np.allclose(reception.calibrated("avhrr_4"), expected, atol=1e-3, equal_nan=True)
    assert 1500 - 130 * from_file <= reception.rows[-1] + 1 <= 1500  # In a file, idle frames leave no trace.


def test_a_failed_checksum_flags_its_line(clean):
    frames = clean.frames.copy()
    frames[frames_in(frames, 9)[50], 100] ^= 1
    reception = decoded(frames)
    assert np.flatnonzero(reception.swaths["avhrr"].quality[:21, 0] == Quality.BIT_ERRORS).tolist() == [3]
    assert reception.details["packets"]["damaged"] == 1


def test_checksums_that_never_pass_are_ignored(clean, monkeypatch):
    monkeypatch.setattr(metop, "checksum", lambda _: 1)
    reception = decoded(clean.frames)
    assert "checksum" in reception.warnings[0] and not reception.swaths["avhrr"].quality[:21].any()


def test_encrypted_frames_are_left_out(clean):
    frames = clean.frames.copy()
    frames[frames_in(frames, 9), 10] = vcdu.ENCRYPTED
    reception = decoded(frames)
    assert "avhrr" not in reception.swaths and "Encrypted frames are left out: AVHRR." in reception.warnings


def test_the_sounders(sounders):
    own = {"hirs": {"metop-b": Catalogue().section("hirs").content["noaa-15"]}}
    reception = decoded(*sounders, catalogue=Catalogue(own))
    assert not reception.warnings
    assert_timed(reception, "amsua", 8, 0.00355)
    assert_timed(reception, "mhs", 8 / 3)
    assert_timed(reception, "hirs", 6.4)
    for instrument, scene_k, scans in (
        ("amsua", microwave.amsu_scene_k, 8),
        ("mhs", microwave.mhs_scene_k, 24),
    ):
        ours = np.dstack([each.values() for each in reception.swaths[instrument].channels.values()])
        error_k = ours[:scans] - [scene_k(scan) for scan in range(scans)]
        assert np.abs(error_k.mean(axis=(0, 1))).max() < 0.15 and error_k.std() < 0.25
    true_k = tovs_scene.hirs_k(6.4 * np.arange(2, 10)[:, np.newaxis] + hirs.DWELL_CENTRES_S, hirs.ANGLES_DEG)
    assert np.abs(reception.calibrated("hirs_8")[2:10] - true_k[..., 7]).max() < 0.1


def test_sounders_with_lost_frames_keep_their_places(sounders):
    frames, numbers = sounders
    whole = decoded(frames, numbers)
    lost = np.r_[frames_in(frames, 3)[[1, 15, 16, 30]], frames_in(frames, 12)[[4, 20]]]
    reception = decoded(frames, np.setdiff1d(numbers, lost))
    for name in ("amsua_1", "amsua_9", "mhs_3", "hirs_8"):
        image = reception.images[name]
        assert np.array_equal(image, whole.images[name] * (image > 0)) and (image > 0).mean() > 0.6


def test_metop_c_has_no_hirs():
    numbers = np.arange(1, 8000, 32).tolist()
    assert [*decoded(frames_of("metop-c", numbers)).swaths] == ["amsua"]


@pytest.mark.parametrize("count", [1, 5, 1500])
@pytest.mark.parametrize("share", [0.002, 0.05, 1])
def test_frames_that_were_wrongly_trusted_make_no_error(clean, count, share):
    assert_survives_garbling(decoded, clean.frames[:count], count, share)


def test_frames_only(clean):
    reception = decoded(clean.frames, instruments=False)
    assert (reception.satellite, reception.start, reception.images) == (clean.satellite, clean.start, {})
