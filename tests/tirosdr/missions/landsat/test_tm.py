"""The Thematic Mapper, from bits to images, radiances, tables and files."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from PIL import Image

import tirosdr
from tests.support.landsat_tm_passes import bit_at, bits_of, decoded, deframed, mapper, shares, truth
from tirosdr.cli.summary import quality
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.tm import layout as tm, scene as views
from tirosdr.missions.landsat.tm.decoder import decode_landsat_tm
from tirosdr.missions.landsat.tm.pcd_decoder import PayloadCorrection
from tirosdr.missions.landsat.tm.pcd_layout import FRAME_S, MinorFrames
from tirosdr.missions.landsat.tm.scans import TmTimeline
from tirosdr.missions.landsat.tm.thermal import TmThermal, blackbody_count, radiances
from tirosdr.model import Catalogue, DecodeContext, FrameArrays, Quality

SATELLITES = ("landsat-4", "landsat-5")
TARGETS = Catalogue({"tm": {"landsat-5": {"thermal": {"blackbody_c": 35.866, "shutter_c": 16.157}}}})


def coefficients(satellite):
    return Catalogue().section("tm").table(satellite)


@pytest.mark.parametrize(
    "options", [{}, {"satellite": "landsat-4", "wander_frames": 20, "midscan": True, "first_detector": 1}]
)
def test_bands_are_read_back_exactly(options):
    transmitter = mapper(**options)
    reception = decoded(bits_of(transmitter, range(3)))
    for band in "123457":
        assert shares(reception, transmitter, range(3), band) == (
            pytest.approx(transmitter.midscan / 6060),
            0,
        )
    got, sent = reception.images["tm_6"][:], truth(transmitter, range(3), "6")
    for line in range(len(got)):  # Each sample is that of the second of its four pixels.
        first = np.flatnonzero(got[line])[0]
        assert np.array_equal(got[line, first:6300], sent[line, first + 1 :: 4].repeat(4)[: 6300 - first])
    scans = reception.tables["tm_scans"]
    assert scans["direction"].tolist() == ["forward", "reverse", "forward"]
    assert scans["first_half_error"].tolist() == [*(transmitter.half_scan_errors(n)[0] for n in (0, 1)), None]
    assert (reception.satellite, reception.start) == (transmitter.satellite, transmitter.start)
    assert reception.swaths["tm"].details["first_detector"] == transmitter.first_detector
    assert reception.details["minor_frames_lost"] == reception.details["bit_error_rate"] == 0


def test_one_point_lines_up_in_the_bands_by_table_5():
    """The samples are planted from the printed table, and not by the simulator's geometry."""
    printed = {0: (3, -2, 0, 0), 1: (-22, 23, -25, 25), 2: (-47, 48, -50, 50), 3: (-72, 73, -75, 75)}
    printed |= {5: (-117, 118, -120, 120), 4: (-143, 144, -146, 146)}
    received = FrameArrays.of(deframed(bits_of(mapper(), range(2))))
    for forward, rows in zip((1, 0), received.words.reshape(2, tm.ROWS, -1), strict=True):
        for slot, adjustments in printed.items():
            rows[2000 - adjustments[2 + forward], 6 + slot : 54 : 6] = 255
            rows[2000 - adjustments[forward], 54 + slot : 102 : 6] = 255
    images = decode_landsat_tm(received, DecodeContext()).images
    points = [np.argwhere(images[f"tm_{band}"] == 255) for band in "123457"]
    assert all(np.array_equal(each, points[0]) for each in points)
    assert points[0][:, 1].tolist() == [2016] * 16 + [4339] * 16


def test_bit_errors_cost_only_the_pixels_that_they_hit():
    transmitter, random = mapper(), np.random.default_rng(5)
    bits = np.bitwise_xor.accumulate(bits_of(transmitter, range(3)))
    bits[random.integers(0, len(bits), len(bits) // 100)] ^= 1
    reception = decoded(bits)
    gaps, wrong = shares(reception, transmitter, range(3), "5")
    assert gaps < 0.001
    assert wrong == pytest.approx(1 - 0.99**9, rel=0.05)
    assert reception.details["bit_error_rate"] == pytest.approx(0.02, rel=0.05)
    assert reception.start == transmitter.start
    assert set(reception.tables["tm_scans"]["direction_origin"]) == {"code"}
    assert (reception.swaths["tm"].quality[:, 1000:6000] & Quality.BIT_ERRORS).mean() > 0.9


def test_slips_and_cut_ends_leave_gaps_and_no_wrong_pixel():
    transmitter, random = mapper(), np.random.default_rng(6)
    bits = bits_of(transmitter, range(3))[bit_at(transmitter, 0, 4500.3) : bit_at(transmitter, 2, 3000.5)]
    bits = np.insert(np.delete(bits, random.integers(0, len(bits), 30)), random.integers(0, 10**7, 30), 1)
    reception = decoded(bits ^ 1)
    for band in "17":
        assert shares(reception, transmitter, range(3), band) == (pytest.approx(0.41, abs=0.02), 0)
    assert 50 <= reception.details["minor_frames_lost"] <= 90
    assert abs((reception.start - transmitter.start).total_seconds()) <= 0.001
    assert (reception.swaths["tm"].quality[:16, :4000] == Quality.MISSING).all()


@pytest.mark.parametrize(
    ("first", "frames", "faded", "gaps"),
    [
        (1000, 300.4, False, 0.01),
        (2000, 32, False, 0.002),  # The syncs stay in step.
        (3200, 936.2, False, 0.031),  # The count looks as if a midscan code had restarted it.
        (6000, 2500.1, False, 0.038),
        (6000, 2500, True, 0.038),
        (1000, 7435 + 500.3, False, 0.375),  # The rest could be of either scan.
    ],
)
def test_dropouts_and_fades_leave_the_rest_in_its_place(first, frames, faded, gaps):
    transmitter = mapper()
    bits = bits_of(transmitter, range(5))
    start, stop = bit_at(transmitter, 1, first), bit_at(transmitter, 1, first + frames)
    noise = np.random.default_rng(7).integers(0, 2, (stop - start) * faded, np.uint8)
    reception = decoded(np.concatenate([bits[:start], noise, bits[stop:]]))
    assert shares(reception, transmitter, range(5), "4") == (pytest.approx(gaps, abs=0.01), 0)


def test_what_a_fragment_does_not_say_is_reported():
    reception = decoded(bits_of(mapper(), [0])[100 * 816 : 2000 * 816])
    assert (reception.satellite, reception.start, reception.swaths["tm"].channels) == (None, None, {})
    for words in ("--satellite", "--start", "assumed to be forward", "16 is assumed to come first"):
        assert any(words in warning for warning in reception.warnings)


def test_pulses_overrule_a_direction_that_is_coded_the_other_way():
    received = FrameArrays.of(deframed(bits_of(mapper(), range(2))))
    for scan, rows in enumerate(received.words.reshape(2, tm.ROWS, -1)):
        rows[-(-mapper().end_slot(scan) // 96) + 3, 54:102] ^= 255
    reception = decode_landsat_tm(received, DecodeContext())
    assert shares(reception, mapper(), range(2), "7") == (0, 0)
    assert any("The pulses were followed" in warning for warning in reception.warnings)


def test_timeline_crosses_new_year_and_outvotes_and_bridges():
    times_ms = 86_399_900 + 71.4375 * np.array([0, 1, 2, 3, 4, 7, 90_000])
    codes = [tm.TimeCode(13, 365 if ms < 86_400_000 else 1, ms % 86_400_000) for ms in times_ms]
    codes[1], codes[3] = None, tm.TimeCode(13, 1, 5000)
    timeline = TmTimeline(codes, 0.0714375 * np.arange(7))
    assert (timeline.rows.tolist(), timeline.breaks) == ([0, 1, 2, 3, 4, 7, 9], 1)
    assert timeline.day_and_ms == (365, 86_399_900)
    assert timeline.columns(timeline.clock_s)["day_of_year"].tolist() == [365, 365, 1, 1, 1, 1, 1]
    assert timeline.row_times_s()[[5, 9]] == pytest.approx([5 * 0.0714375, 90_000 * 0.0714375])


@pytest.mark.parametrize("satellite", SATELLITES)
def test_gains_span_the_radiances_of_table_c_8(satellite):
    for band, highest in zip("123457", (15.21, 29.68, 20.43, 20.62, 2.719, 1.438), strict=True):
        values = radiances(coefficients(satellite).table("bands").table(band)) / 10
        assert 1 < np.nanmin(values[:, 255]) / highest <= np.nanmax(values[:, 255]) / highest < 1.25
        assert np.nanmax(values[:, 255]) / np.nanmin(values[:, 255]) < 1.06
        assert np.nanmax(np.abs(values[:, 3])) < 0.01 * highest
        failed = (np.flatnonzero(np.isnan(values[:, 0])) + 1).tolist()
        assert failed == {("landsat-4", "2"): [4], ("landsat-4", "5"): [3]}.get((satellite, band), [])


@pytest.mark.parametrize("satellite", SATELLITES)
def test_thermal_polynomial_is_plancks_law(satellite):
    kelvin, metres = np.array([270, 300, 320]), 11.4e-6
    planck = 1.191e-16 / metres**5 / np.expm1(1.4388e-2 / metres / kelvin) * 1e-7
    polynomial = coefficients(satellite).table("thermal").numbers("radiance")
    assert np.polyval(polynomial[::-1], kelvin) == pytest.approx(planck, rel=0.015)


def test_appendix_g_worked_by_hand():
    assert blackbody_count(
        np.array([100] * 6 + [130, 158, 160, 161, 161, 160, 159, 158, 157, 120, 100, 255, 100.0])
    ) == pytest.approx(1117 / 7, abs=0.2)
    table = coefficients("landsat-5").table("thermal")
    thermal = TmThermal.of(table, np.array([[[160] * 4, [100] * 4]]), np.array([310]), np.array([290]))
    # NB = 1.05965, NS = 0.79717 and FBB = 228.585. For detector 2, a = 0.65, b = 0.841 and c = 0.205.
    assert (thermal.gains[0, 1], thermal.biases[0, 1]) == pytest.approx((148.58, -6.39), abs=0.01)
    assert thermal.radiance(0)[1, 131] == pytest.approx(9.247, abs=0.001)
    assert thermal.temperature_k(0)[1, 131] == pytest.approx(300.11, abs=0.01)


@pytest.fixture(scope="module")
def pcd_tables():
    """Six major frames, from the second of a cycle, that arrive 20 ms late."""
    sent = mapper().pcd
    words = np.concatenate([sent.major_frame(number) for number in range(1, 7)]).astype(np.int16)
    words[256 + 17, 72] = -1
    words[640 + 39, 72] = 0x82
    frames = MinorFrames(words, np.arange(768) % 128, 4.116 + FRAME_S * np.arange(768))
    timeline = TmTimeline([tm.TimeCode(13, 172, 35_100_000 - 8650)], np.zeros(1))
    return PayloadCorrection(frames, timeline).tables(Housekeeping(Catalogue()))


def test_pcd_values_have_the_documents_times(pcd_tables):
    times_s = {name: table["time_s"].tolist() for name, table in pcd_tables.items()}
    assert times_s["pcd_attitude"] == pytest.approx(0.036 + 4.096 * np.arange(6))
    assert times_s["pcd_ephemeris"] == pytest.approx([0.036, 8.228, 16.42])
    assert times_s["pcd_gyro"] == pytest.approx(0.064 * np.arange(64, 448) - 0.028)
    assert times_s["pcd_gyro_drift"] == pytest.approx([16.384 - 14.337])
    assert times_s["pcd_housekeeping"] == pytest.approx([-16.316, 0.068])


def test_pcd_values_are_those_of_landsats_orbit(pcd_tables):
    orbit, attitude, gyro = (pcd_tables[f"pcd_{name}"] for name in ("ephemeris", "attitude", "gyro"))
    position = np.array([orbit[f"{axis}_m"][0] for axis in "xyz"])
    assert np.linalg.norm(position) == pytest.approx(7_083_465, abs=0.01)
    assert orbit["x_m"][1] is np.ma.masked
    assert np.diff(orbit["z_m"])[0] / 8.192 == pytest.approx(orbit["vz_m_s"][:2].mean(), abs=0.1)
    p1, p2, p3, p4 = (attitude[f"epa{n}"][0] for n in (1, 2, 3, 4))
    down = [2 * (p1 * p3 + p2 * p4), 2 * (p2 * p3 - p1 * p4), -(p1**2) - p2**2 + p3**2 + p4**2]  # Figure 19.
    assert down == pytest.approx(-position / 7_083_465, abs=1e-6)
    counts = [gyro[f"{axis}_count"] for axis in ("roll", "pitch", "yaw")]
    assert np.array_equal(counts, mapper().pcd.gyro_counts(0.064 * np.arange(64, 448) - 0.028))
    assert np.diff(gyro["pitch_arcsec"]).mean() / 0.064 == pytest.approx(-1_296_000 / 5933.0472, abs=0.01)
    assert pcd_tables["pcd_gyro_drift"]["y_rad_s"].tolist() == pytest.approx([-45e6 * 2**-47 / 0.512])
    assert pcd_tables["pcd_status"]["ads_temperature_1_c"][0] == pytest.approx(
        50 - 2400 * 50 / 4095, abs=0.01
    )
    assert pcd_tables["pcd_status"]["pitch_gyro_2"].tolist() == [None, None, None, 1, None, None]
    # Telemetry scaling was off in the second.
    assert pcd_tables["pcd_housekeeping"]["blackbody_c"].tolist() == [35.866, None]


def assert_calibrated(reception):
    seen = views.ground()[:, np.arange(32) // 2, 300:6200]
    for index, band in enumerate(views.BANDS):
        width_um = coefficients("landsat-5").table("bands").table(band).number("width_um")
        sent = 10 * views.WHITE[index] / width_um * seen[index] / 255
        assert np.abs(reception.calibrated(f"tm_{band}")[:32, 300:6200] - sent).mean() < 0.02 * sent.mean()
    error_k = reception.calibrated("tm_6")[:32, 300:6200][1::4] - views.kelvin(seen[-1, 1::4])
    assert abs(error_k.mean()) < 0.1
    assert np.median(np.abs(error_k)) < 0.2


def test_band_6_is_calibrated_by_the_housekeeping_in_the_stream():
    reception = decoded(bits_of(mapper(), range(39)))
    assert reception.swaths["tm"].details["thermal"]["origin"] == "housekeeping"
    assert_calibrated(reception)
    frames = reception.tables["pcd_frames"]
    words = np.ma.array([frames[f"word_{n}"] for n in range(128)]).T
    assert words[:-1].tolist() == mapper().pcd.major_frame(2)[15:100].tolist()


def test_band_6_without_housekeeping_needs_the_users_temperatures():
    bits = bits_of(mapper(), range(2))
    reception = decoded(bits)
    assert [*reception.swaths["tm"].channels] == [*"123457"]
    assert any("blackbody_c and shutter_c" in warning for warning in reception.warnings)
    assert_calibrated(decoded(bits, catalogue=TARGETS))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Scans 0, 1 and 3, as NRZ-M at an odd alignment, in a file whose name says nothing."""
    path = tmp_path_factory.mktemp("tm") / "tape.dat"
    np.packbits(
        np.bitwise_xor.accumulate(np.append(np.ones(3, np.uint8), bits_of(mapper(), (0, 1, 3))))
    ).tofile(path)
    return path


@pytest.fixture(scope="module")
def result(recording):
    return tirosdr.decode(recording, recording.parent / "out", year=1985, netcdf=True)


def test_files_hold_what_the_api_gives(recording, result):
    import h5netcdf

    out, link = recording.parent / "out", result.links["landsat-tm"]
    for band in "1234567":
        assert np.array_equal(Image.open(out / f"tm_{band}.png"), link.images[f"tm_{band}"])
    assert shares(link, mapper(), range(4), "3") == (0.25, 0)
    with h5netcdf.File(out / "tm.nc") as dataset:
        assert np.array_equal(dataset["ch4"][:], link.calibrated("tm_4"), equal_nan=True)
        assert dataset["ch4"].attrs["units"] == "W m-2 sr-1 um-1"
        assert np.array_equal(dataset["counts_ch6"][:], link.images["tm_6"])
        assert dataset["quality"][::16, 3000].tolist() == [0, 0, Quality.MISSING, 0]
        assert dataset["time"][::16] == pytest.approx(tm.SCAN_S * np.arange(4), abs=2e-4)
    picture = np.asarray(Image.open(out / "pictures/tm_colour.png"))
    assert picture.shape == (16, 1636, 3)
    assert not picture[8:12].any() and picture[:8, 100:1500].mean() > 60
    with (out / "tables/tm_scans.csv").open() as file:
        scans = [(row["first_line"], bool(row["active_scan_us"])) for row in csv.DictReader(file)]
    assert scans == [("0", True), ("16", False), ("48", False)]
    (entry,) = json.loads((out / "report.json").read_text())["links"]
    assert quality(entry).startswith("3 scans, 1 missing, NRZ-M")
    assert "time_code" in entry["assumptions"]


def test_results_are_an_input_and_are_known_when_overwriting(recording, result, tmp_path):
    again = tirosdr.decode(recording.parent / "out", tmp_path, netcdf=True)
    assert again.links["landsat-tm"].start == datetime(1985, 6, 21, 9, 45, tzinfo=UTC)
    for name in ("landsat-tm.tmscan", "tm_5.png", "tables/tm_scans.csv"):
        assert (tmp_path / name).read_bytes() == (recording.parent / "out" / name).read_bytes()
    (tmp_path / "report.json").unlink()
    with pytest.raises(tirosdr.InputError, match="earlier results"):
        tirosdr.decode(recording, tmp_path)
    (tmp_path / "notes.txt").touch()
    last = tirosdr.decode(recording, tmp_path, overwrite=True, composites="none")
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {*last.files, tmp_path / "notes.txt"}
    assert not last.report["pictures"]
    assert np.array_equal(again.links["landsat-tm"].images["tm_1"], last.links["landsat-tm"].images["tm_1"])


def test_scan_file_is_known_under_any_name(result, tmp_path):
    (saved,) = (file for file in result.files if file.suffix == ".tmscan")
    (tmp_path / "cut.raw").write_bytes(saved.read_bytes()[:1_000_000])
    report = tirosdr.decode(tmp_path / "cut.raw").report
    assert (report["input"]["format"], report["links"][0]["frames"]) == ("tmscan", 2)
    assert "1 of the file's scans are cut short." in report["warnings"]


def test_without_a_folder_the_scans_go_to_a_temporary_file(recording, result, monkeypatch):
    link = tirosdr.decode(recording).links["landsat-tm"]
    assert np.array_equal(link.frames, result.links["landsat-tm"].frames)
    assert link.start is None

    def no_room(**_options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("tempfile.TemporaryFile", no_room)
    assert any("TMPDIR" in warning for warning in tirosdr.decode(recording).report["warnings"])
