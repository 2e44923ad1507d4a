import csv
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray
from PIL import Image

from recordings.errors import InputError
from tests.support.commands import report, tirosdr
from tirosdr.missions.landsat.mss.decoder import decode_landsat_mss
from tirosdr.missions.landsat.mss.simulator import Mss
from tirosdr.missions.landsat.mss.sync import MssSync
from tirosdr.model import Catalogue, DecodeContext, FrameArrays, Quality, satellite_named

MAJOR, ROW = 1_105_920, 150
FIRST_ROW = 28_620 * 6
PER_UM = np.array([100, 100, 100, 100 / 3])[:, np.newaxis, np.newaxis]


@cache
def sent(scans=5, **options):
    return np.concatenate([Mss(**options).major_frame(n) for n in range(scans)])


def scans_in(bits, step=1 << 30):
    sync, soft = MssSync(), bits.astype(np.int8) * 2 - 1
    return [f for at in range(0, len(soft), step) for f in sync.process(soft[at : at + step])] + sync.flush()


def decoded(bits, **context):
    return decode_landsat_mss(FrameArrays.of(scans_in(bits)), DecodeContext(**context))


def counts(reception):
    return np.array([np.asarray(reception.images[f"mss_{band}"]) for band in "1234"], int)


def quality(reception):
    return np.asarray(reception.swaths["mss"].quality)


@cache
def clean():
    return counts(decoded(sent()))


def by_hand(level, pixels, identifier="100100"):
    """A major frame from appendix A alone. ``level`` takes the band and detector from 1, and the row."""
    order = "1A 2A 1B 2B 1C 2C 1D 2D 1E 2E 1F 2F 3A 4A 3B 4B 3C 4C 3D 4D 3E 4E 3F 4F".split()  # noqa: SIM905
    coded = [f"{n >> 4:02b}{~n >> 2 & 3:02b}{n & 3:02b}" for n in range(64)]
    assert (coded[0], coded[6], coded[63]) == ("001100", "001010", "110011")
    words = []
    for row in range(3500):
        words += [identifier] + [coded[level(int(name[0]), ord(name[1]) - 64, row)] for name in order]
    words += ([identifier] + ["001100"] * 24) * (6228 - 3500)
    words[1:50] = ["110011" if n % 3 == 0 else "001100" for n in range(49)]
    words[25 * pixels : 25 * pixels + 200] = ["001100"] * 100 + ["110011"] * 100
    words[::150], words[75::150] = ["001011"] * 1038, ["110100"] * 1038
    return np.frombuffer("".join(["000111"] * 28_619 + ["111000", *words]).encode(), np.uint8) - ord("0")


def test_a_scan_by_hand_gives_its_detectors_satellite_and_time_code():
    reception = decoded(by_hand(lambda band, detector, _: 10 * band + detector, 3233))
    expected = 10 * np.arange(1, 5)[:, np.newaxis] + np.arange(1, 7)
    assert (counts(reception)[..., 8:-8] == expected[..., np.newaxis]).all()
    assert (reception.satellite, reception.origins["satellite"]) == ("landsat-5", "frames")
    assert reception.tables["mss_scans"]["time_code_bits"].tolist() == ["100" * 16]
    assert reception.offset_s == pytest.approx(0.0114, abs=1e-6)
    assert reception.start is None and not reception.swaths["mss"].channels
    assert any("No calibration wedge" in warning for warning in reception.warnings)
    assert (quality(reception)[:, 8:-8] == Quality.UNCALIBRATED).all()


def test_lines_of_any_length_and_all_bands_put_an_edge_in_one_column():
    def scan(pixels):
        # Each band sees a place two pixels after the one before, and detector F is read 0.4 pixels after A.
        return by_hand(
            lambda band, detector, row: (
                50 * (row + 2.72 + 0.08 * (detector - 1) - 1.95 * (band - 1) > 0.9 * pixels)
            ),
            pixels,
            identifier="001100",
        )

    reception = decoded(np.concatenate([scan(3180), scan(3400)]))
    assert reception.satellite == "landsat-4"
    assert reception.tables["mss_scans"]["end_pixels"].tolist() == [3180, 3400]
    assert np.abs((counts(reception) > 0).argmax(axis=-1) - 0.9 * 3240 - 0.5).max() <= 0.5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"satellite": "landsat-4", "compressed": False, "midscan": True},
        {"high_gain": (2,), "lamp": "b"},
    ],
)
def test_radiances_are_those_of_the_ground(options):
    transmitter = Mss(**options)
    own = {"mss": {transmitter.satellite: {"lamp": "b"}}} if transmitter.lamp == "b" else {}
    reception = decoded(sent(3, **options), catalogue=Catalogue(own))
    truth = np.concatenate([transmitter.radiance(n) for n in range(3)], axis=1) * PER_UM
    errors = np.array([np.asarray(reception.calibrated(f"mss_{band}")) for band in "1234"]) / truth - 1
    assert np.abs(np.nanmedian(errors.reshape(4, 3, 6, -1), axis=(1, 3))).max() < 0.03
    assert np.nanmedian(np.abs(errors)) < 0.03
    assert np.isnan(errors).any(axis=0).tolist() == (quality(reception) == Quality.MISSING).tolist()
    assert np.isnan(errors[..., 8:-8]).sum() == pytest.approx(3 * 192 * transmitter.midscan, abs=3)
    (mode,) = reception.swaths["mss"].details["modes"]
    assert (mode["compressed"], mode["high_gain_bands"]) == (transmitter.compressed, [*transmitter.high_gain])
    assert (
        (reception.origins["lamp"] == "assumed") == (not own) == any("lamp" in w for w in reception.warnings)
    )


@pytest.mark.parametrize(
    ("coding", "code"),
    [
        ("NRZ-L inverted", lambda bits: 1 - bits),
        ("NRZ-M", np.bitwise_xor.accumulate),
        ("NRZ-M", lambda bits: 1 - np.bitwise_xor.accumulate(bits)),
    ],
)
def test_any_alignment_polarity_and_coding(coding, code):
    reception = decoded(code(sent()[1001 : 2 * MAJOR]))
    assert reception.details["coding"] == coding
    assert (counts(reception) == clean()[:, :12]).all()


def test_chunks_change_nothing():
    whole, pieces = (scans_in(sent()[: 2 * MAJOR], step) for step in (1 << 30, 9973))
    assert len(whole) == 2
    assert all(
        (a.words == b.words).all() and a.offset_s == b.offset_s for a, b in zip(whole, pieces, strict=True)
    )


def test_bit_errors_cost_only_their_own_pixels():
    reception = decoded(sent() ^ (np.random.default_rng(1).random(len(sent()), np.float32) < 0.05))
    assert (counts(reception) == clean()).mean() == pytest.approx(0.95**6, abs=0.01)
    assert reception.details["slips"] == 0
    assert reception.details["bit_error_rate"] == pytest.approx(0.05, abs=0.005)
    assert reception.satellite == "landsat-5" and reception.swaths["mss"].details["wedges"] == 3
    assert (quality(reception) & Quality.BIT_ERRORS > 0).mean() > 0.2


@pytest.mark.parametrize("lost_bits", [1, -1, 6, -3, 449, 5000])
def test_a_slip_costs_only_the_pixels_around_it(lost_bits):
    at = 2 * MAJOR + FIRST_ROW + 1500 * ROW + 77
    bits = (
        np.delete(sent(), slice(at, at + lost_bits))
        if lost_bits > 0
        else np.insert(sent(), at, [1] * -lost_bits)
    )
    reception = decoded(bits)
    wrong = (counts(reception) != clean()).any(axis=0)
    assert reception.tables["mss_scans"]["slips"].tolist() == [0, 0, 1, 0, 0]
    assert wrong.sum() <= 6 * (12 + abs(lost_bits) // ROW)
    assert quality(reception)[wrong].all()


def test_a_fade_leaves_a_gap_and_a_scan_without_its_start_is_placed():
    bits = sent().copy()
    fade = slice(MAJOR + FIRST_ROW + 1000 * ROW, 3 * MAJOR + FIRST_ROW + 2000 * ROW)
    bits[fade] = np.random.default_rng(2).integers(0, 2, fade.stop - fade.start, np.uint8)
    bits[3 * MAJOR - 5000 : 3 * MAJOR + 5000] = 0
    reception = decoded(bits)
    missing = quality(reception) & Quality.MISSING > 0
    assert reception.rows.tolist() == [0, 1, 3, 4]
    assert missing[6:12, 1020:].all() and missing[12:18].all() and missing[18:24, :1980].all()
    assert not missing[6:12, 8:980].any() and not missing[18:24, 2020:-8].any()
    assert (counts(reception) == clean())[:, 18:24, 2020:].all()
    assert any("no end-of-scan code" in warning for warning in reception.warnings)


def test_dropped_bits_leave_a_gap_and_no_misplaced_picture():
    reception = decoded(np.delete(sent(), slice(MAJOR + FIRST_ROW + 1000 * ROW, 2 * MAJOR + 400_123)))
    assert not (np.abs(counts(reception)[:, :6] - clean()[:, :6])).any()
    assert (counts(reception)[:, -12:] == clean()[:, -12:]).all()
    assert quality(reception)[6:12, 1020:].all()


def test_both_ends_cut_off():
    reception = decoded(sent()[FIRST_ROW + 1000 * ROW + 1 : 3 * MAJOR + FIRST_ROW + 2000 * ROW])
    found, good = counts(reception), quality(reception) == 0
    assert reception.tables["mss_scans"]["start_seen"].tolist() == [0, 1, 1, 1]
    assert good[:6, 1020:-8].all() and not good[:6, :990].any()
    assert good[18:, 8:1980].all() and not good[18:, 2010:].any()
    assert (found == clean()[:, :24])[:, :18][:, good[:18]].all()
    # The last line has no end, so its length may be a pixel or two out.
    near = [found[:, 18:, 8:1980] == clean()[:, 18:24, 8 + shift : 1980 + shift] for shift in range(-2, 3)]
    assert np.any(near, axis=0).mean() > 0.999


@pytest.mark.parametrize("level", [0, 2, 7, 11, 63])
def test_a_flat_picture_that_looks_like_a_code_starts_no_scan(level):
    rows = sent()[:MAJOR].copy()
    first = (Mss().timing(0)[0] + 1) * 6 + 2 * ROW
    rows[first : first + 3000 * ROW].reshape(-1, 25, 6)[:, 1:] = np.unpackbits(np.uint8([level ^ 12]))[2:]
    reception = decoded(np.delete(rows, [400_000, *range(500_000, 500_005)]))
    assert reception.tables["mss_scans"]["slips"].tolist() == [2]
    assert (counts(reception)[:, :6, 8:2990] == level).mean() > 0.99


def test_a_part_of_a_scan_is_recognised_and_noise_and_tones_are_not():
    reception = decoded(sent()[300_000:400_000])
    assert reception.warnings == [
        "There is only a part of one scan, without its start. A picture needs 0.15 s."
    ]
    assert not reception.images
    others = [np.random.default_rng(3).integers(0, 2, 1 << 20, np.uint8), np.zeros(0), np.ones(5)]
    others += [np.arange(200_000) // half % 2 for half in (1, 2, 3, 6, 10, 18, 450)]
    assert not any(scans_in(bits) for bits in others)


def test_an_unknown_satellite_is_asked_for():
    bits = sent()[:MAJOR].copy()
    rows = bits[(Mss().timing(0)[0] + 1) * 6 :][: 600 * ROW].reshape(-1, 3, ROW)
    rows[1:, 1:, :6] = [0, 1, 1, 0, 0, 0]
    unnamed, start = decoded(bits), datetime(1985, 6, 1, tzinfo=UTC)
    assert unnamed.satellite is None and not unnamed.swaths["mss"].channels
    assert "--satellite" in unnamed.warnings[0] and "--start" in unnamed.warnings[1]
    named = decoded(bits, satellite=satellite_named("landsat-5"), start=start)
    assert len(named.swaths["mss"].channels) == 4
    assert (named.start - start).total_seconds() == pytest.approx(0.0114, abs=1e-4)
    assert "had no MSS" in decoded(bits, satellite=satellite_named("noaa-19")).warnings[-1]


@pytest.mark.parametrize(
    "own", [{"lamp": "c"}, {"compressed": "yes"}, {"pixels": 0}, {"low_gain": {"range": [1]}}]
)
def test_mistakes_in_the_users_coefficients_are_named(own):
    with pytest.raises(InputError, match=f"mss.landsat-5.{next(iter(own))}"):
        decoded(sent()[:MAJOR], catalogue=Catalogue({"mss": {"landsat-5": own}}))


@pytest.mark.usefixtures("in_empty_folder")
def test_from_a_file_to_files_and_again_from_those():
    np.packbits(sent()[3 : 2 * MAJOR]).tofile("pass.bits")
    said = tirosdr("decode pass.bits --link landsat-mss --netcdf --start 1985-06-01T10:00:00Z -o out")
    assert "LANDSAT-MSS from LANDSAT-5" in said and "2 scans, 0 missing, NRZ-L, 0 slips" in said
    assert report("out")["links"][0]["instruments"]["mss"]["calibrated"] == [*"1234"]
    assert (np.array([Image.open(f"out/mss_{band}.png") for band in "1234"]) >> 2 == clean()[:, :12]).all()
    assert Image.open("out/pictures/mss_colour.png").mode == "RGB"
    with xarray.open_dataset("out/mss.nc") as dataset:
        assert dataset.ch4.units == "W m-2 sr-1 um-1" and dataset.ch4.shape == (12, 3233)
        assert np.nanmean(dataset.ch4[:6]) == pytest.approx(Mss().radiance(0)[3].mean() * 100 / 3, rel=0.02)
        assert (dataset.linear_ch4 == 2 * clean()[3, :12]).all()
        assert (dataset.linear_ch1.values[clean()[0, :12] == 32] == 42).all()
    rows = [*csv.DictReader(Path("out/tables/mss_scans.csv").read_text().splitlines())]
    assert [row["time_code_bits"] for row in rows] == [
        "".join(map(str, Mss().time_code(n)[:48])) for n in (0, 1)
    ]
    tirosdr("decode out -o again")
    assert Path("again/mss_3.png").read_bytes() == Path("out/mss_3.png").read_bytes()
    assert report("again")["links"][0]["start"] == report("out")["links"][0]["start"]
    assert "LANDSAT-5" in tirosdr("decode pass.bits --link landsat-mss --frames-only --overwrite -o out")
    assert sorted(path.name for path in Path("out").rglob("*.*")) == ["landsat-mss.mssscan", "report.json"]
