"""Landsat's telemetry frames to their time and to engineering units."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from recordings.errors import InputError
from tests.support.commands import report, tirosdr
from tirosdr.missions.landsat import time_code as landsat_time
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.decoder import decode_landsat_telemetry
from tirosdr.missions.landsat.telemetry.plot import COLOURS, telemetry_plot
from tirosdr.missions.landsat.telemetry.simulator import DEFAULT_START, Telemetry
from tirosdr.missions.landsat.telemetry.table import is_suspect
from tirosdr.model import Catalogue, DecodeContext, FrameArrays

CRAFT = Telemetry()
SENT = np.array([CRAFT.frame(n) for n in range(1200)])
REPORT_COLUMNS = [*range(91, 96), *range(108, 128)]


def decoded(frames, year=1985):
    """As from a file of frames, which does not show where some were lost."""
    count = len(frames)
    received = FrameArrays(frames, 0.128 * np.arange(count), np.ones(count, bool), np.full(count, np.nan))
    return decode_landsat_telemetry(received, DecodeContext(year=year))


def table(reception, name):
    return reception.tables[f"telemetry_{name}"]


def with_errors(frames, rate, seed=0):
    """In pairs, as differential decoding makes them."""
    wrong = np.random.default_rng(seed).random(8 * frames.size + 1) < rate / 2
    return frames ^ np.packbits(wrong[1:] ^ wrong[:-1]).reshape(frames.shape)


@pytest.fixture(scope="module")
def clean():
    return decoded(SENT)


@pytest.fixture(scope="module")
def typed():
    """One major frame, typed in from the document and not from our layouts."""
    frames = np.zeros((128, 128), np.uint8)
    frames[:, :4], frames[:, 65] = [0b11111010, 0b11110011, 0b00100000, 0b01110010], 128 + np.arange(128)
    frames[:7, 32] = [*bytes.fromhex("e0 60 23 59 58 76 58")]
    frames[:, 43:53] = [100, 100, 7, 100, 90, 160, 9, 181, 190, 130]
    frames[[12, 31, 33, 50, 74, 75, 78, 79, 87, 89, 92, 98, 100], 32] = [
        200,
        50,
        7,
        100,
        90,
        160,
        0,
        130,
        181,
        10,
        100,
        200,
        190,
    ]
    frames[[39, 45, 51, 57], 33] = [1, 2, 3, 4]
    frames[0, 96:100] = [0b01000000, 0b00000010, 0b10010100, 0b10100010]
    for minor, (number, text) in {
        8: (1, "7fff 8000 0001"),
        9: (2, "000000 7f fc 01 7fff ffff 2000 400000 c00000 200000 000001"),
        23: (8, "04 000000000000 01 000000000000000000 03"),
        26: (9, "00" * 13 + "e0"),
        27: (10, "8000 0002 ffff"),
        15: (12, "00" + "0002 1180 fffe" * 4),
    }.items():
        frames[minor, 35], frames[minor, REPORT_COLUMNS] = number, [*bytes.fromhex(text).ljust(25, b"\0")]
    return decoded(frames[:34]), decoded(frames, year=1984)


def row(reception, name):
    return {column: values[0] for column, values in table(reception, name).items()}


def test_the_time_code_is_that_of_table_9(typed):
    assert typed[1].satellite == "landsat-4"
    assert typed[1].start == datetime(1984, 2, 29, 23, 59, 58, 766_000, UTC)
    frames = table(typed[1], "frames")
    assert (frames["day_of_year"][[0, 127]].tolist(), frames["time_of_day_s"][0]) == ([60, 61], 86398.7655)
    assert frames["time_s"][127] + 0.128 == pytest.approx(16.384)
    assert [row(typed[1], "frames")[name] for name in ("bit_rate_hz", "format", "real_time")] == [
        8000,
        "mission",
        1,
    ]


def test_time_codes_are_written_as_they_are_read_and_bad_ones_are_no_time():
    assert bytes(landsat_time.write(0b1101, 8.64e7)).hex() == "d0010000000000"
    times_ms = np.random.default_rng(0).integers(16 * 86_400_000, 16 * 367 * 86_400_000, 200) / 16
    assert np.array_equal(landsat_time.read(landsat_time.write(14, times_ms))[1], times_ms)
    for text in ("d0000000000000", "d3670000000000", "d0012400000000", "d0010060000000", "d001000000a000"):
        assert np.isnan(landsat_time.read(np.array([*bytes.fromhex(text)]))[1])


def test_sensors_and_switches_are_in_their_units(typed):
    wanted = {
        **{
            "blackbody_c": 17.073 + 10.263 + 2.2576,
            "silicon_focal_plane_c": 18.708,
            "shutter_flag_c": 11.380,
        },
        **{"cold_focal_plane_c": -181.04, "baffle_c": 13.321, "scan_line_corrector_c": 22.32},
        "lamp_3_counts": 7,
    }
    fast, slow = row(typed[1], "sensors"), row(typed[1], "subcommutators")
    for values, more in (
        (fast, {"lamp_1_ma": 67.197, "lamp_2_ma": 71.055, "backup_shutter_counts": 9, "sampled_s": -16.384}),
        (
            slow,
            {"lamp_1_ma": 134.394, "shutter_hub_c": 121.23, "relay_optics_c": 103.895, "sampled_s": -16.316},
        ),
        (slow, {"primary_mirror_c": 36.413, "secondary_mirror_c": 4.301, "mss_band_4_video_counts": 4}),
    ):
        assert {name: values[name] for name in wanted | more} == pytest.approx(wanted | more, abs=0.01)
    assert [name[4:] for name, value in slow.items() if value == 1 and "video" not in name] == [
        *("power_b_on", "compressed", "band_1_high_gain", "band_2_low_voltage_on", "band_4_low_voltage_on"),
        *("high_voltage_on", "band_1_high_voltage_b_on", "band_3_high_voltage_b_on"),
    ]
    assert typed[1].details["layout"]["sensors"] == "printed"


def test_reports_have_the_ranges_of_table_21(typed):
    def values(name):
        return [
            value for column, value in row(typed[0], name).items() if column not in ("epoch_s", "suspect")
        ][3:]

    assert values("increments") == pytest.approx([0.0312, -0.0312, 2**-20], rel=2e-3)
    assert values("attitude") == pytest.approx(
        [0.0310, -(2**-10), 2**-12, 3.9999, -(2**-13), 1, 1, -1, 0.5, 2**-22], rel=3e-4
    )
    assert values("modes") + values("gyro_mode") == [4, 1, 3, 0xE0]
    assert values("gyro_bias") == pytest.approx([-1.526e-5, 2**-30, -(2**-31)], rel=1e-3)
    # 4480 is the orbital rate, which is negative about the pitch axis. A count is 1/20 second of arc.
    count_rad = np.radians(1 / 20 / 3600)
    assert values("gyros") == pytest.approx(
        [0, -count_rad, -0.512 * 2 * np.pi / 5933.0472, count_rad], rel=2e-3
    )
    assert typed[0].details["layout"]["gyros_word"] == 2


def test_the_ephemeris_and_the_flight_time_have_the_ranges_of_their_tables():
    fields, most = telemetry.ephemeris_fields(1), np.array([[0x7F, 0xFF, 0xFF, 0xFF] * 6 + [0]], np.uint8)
    assert [field.read(most)[0] for field in fields.values()] == pytest.approx(
        [8.3886e6] * 3 + [8000] * 3, rel=1e-5
    )
    assert telemetry.flight_time_ms(np.array([[0x7F] + [0xFF] * 24], np.uint8), 0) == pytest.approx(
        2.748e11, rel=4e-4
    )


def test_reports_belong_to_the_epochs_that_section_8_lists(clean):
    frames = table(clean, "frames")

    def epochs(name):
        rows = np.searchsorted(frames["time_s"], table(clean, name)["time_s"])
        chosen = frames["major_frame"][rows] == 1
        return [*zip(frames["minor_frame"][rows][chosen], table(clean, name)["epoch_s"][chosen], strict=True)]

    flight_time_s = dict(epochs("flight_time"))
    dated = dict(
        each for name in ("increments", "attitude", "ephemeris", "gyro_bias") for each in epochs(name)
    )
    listed = {30: (8, 9, 16, 27), 62: (40, 41, 48), 94: (72, 73, 80), 126: (104, 105, 112)}
    assert dated == {minor: flight_time_s[at] for at, minors in listed.items() for minor in minors}
    assert epochs("gyros")[0][0] == 15
    assert [time_s for _, time_s in epochs("gyros")] == pytest.approx(
        flight_time_s[30] + 0.512 * np.arange(-1, 31)
    )


def test_a_clean_pass_is_read_back_with_nothing_in_doubt(clean):
    assert (clean.satellite, clean.start, clean.warnings) == ("landsat-5", DEFAULT_START, [])
    assert not any(any(columns.get("suspect", [])) for columns in clean.tables.values())
    ephemeris, attitude = table(clean, "ephemeris"), table(clean, "attitude")
    position_m = np.column_stack([ephemeris[f"{axis}_m"] for axis in "xyz"])
    assert position_m == pytest.approx(
        1000 * CRAFT.orbit.state(DEFAULT_START, ephemeris["epoch_s"])[0], abs=0.01
    )
    # The last column of figure 19's matrix is the yaw axis, which points at the Earth's centre.
    p1, p2, p3, p4 = (attitude[f"euler_{n}"][:30] for n in (1, 2, 3, 4))
    down = np.column_stack([2 * (p1 * p3 + p2 * p4), 2 * (p2 * p3 - p1 * p4), p3**2 + p4**2 - p1**2 - p2**2])
    assert down == pytest.approx(
        -position_m[:30] / np.linalg.norm(position_m[:30], axis=1, keepdims=True), abs=1e-5
    )


def test_bit_errors_move_no_time_and_their_values_are_named(clean):
    noisy = decoded(with_errors(SENT, 0.01))
    assert (noisy.satellite, noisy.start, noisy.warnings) == ("landsat-5", DEFAULT_START, [])
    assert noisy.details["layout"] == clean.details["layout"]
    assert noisy.details["bit_error_rate"] == pytest.approx(0.01, rel=0.2)
    assert np.array_equal(table(noisy, "frames")["time_of_day_s"], table(clean, "frames")["time_of_day_s"])
    for name, column, small in (
        ("sensors", "baffle_c", 0.7),
        ("gyros", "y_rad", 2e-6),
        ("ephemeris", "x_m", 3e3),
    ):
        ours, right = table(noisy, name), table(clean, name)
        error = np.abs(ours[column] - right[column][np.isin(right["time_s"], ours["time_s"])])
        assert is_suspect(ours, column)[error > small].mean() > 0.8
        assert not is_suspect(ours, column)[error == 0].any()


def test_frames_lost_without_a_trace_keep_the_others_at_their_times():
    kept = np.r_[:140, 141:300, 300 + 2 * 256 + 77 : 1200]
    reception = decoded(with_errors(SENT[kept], 0.002))
    assert np.array_equal(reception.rows, kept)
    assert table(reception, "frames")["time_of_day_s"] == pytest.approx(34_200 + 0.128 * kept)
    assert np.isnan(table(reception, "subcommutators")["blackbody_c"][[0, 3]]).all()
    assert reception.warnings == []


def test_a_gap_that_no_time_code_spans_is_pointed_out():
    assert "40 frames are parted from every time code" in decoded(SENT[np.r_[:300, 660:700]]).warnings[0]


def test_joined_passes_each_keep_their_own_clock():
    later = Telemetry(start=datetime(1985, 7, 7, 11, tzinfo=UTC))
    reception = decoded(np.concatenate([SENT[:200], [later.frame(n) for n in range(200)]]))
    frames = table(reception, "frames")
    assert frames["day_of_year"].tolist() == [172] * 200 + [188] * 200
    assert frames["time_of_day_s"][200] == 11 * 3600
    assert "clock jumps" in reception.warnings[0]


def test_a_lone_time_code_is_believed_only_on_a_clean_link():
    frames = SENT[:100].copy()
    assert decoded(frames).start == DEFAULT_START
    frames[9, 1] ^= 1
    assert (decoded(frames).start, decoded(frames).satellite) == (None, None)


def test_codes_that_are_each_wrong_somewhere_else_still_give_the_time():
    frames = SENT[:450].copy()
    frames[::10, 0] ^= 1
    frames[[4 + 5, 132 + 1, 388 + 3], 32] ^= np.uint8(3)
    assert (decoded(frames).start, decoded(frames).satellite) == (DEFAULT_START, "landsat-5")
    assert decoded(frames[:200]).start is None


def test_other_layouts_are_followed_only_where_the_values_prove_them(clean):
    moved = SENT.copy()
    for number in (telemetry.FLIGHT_TIME, telemetry.EPHEMERIS):
        rows = np.ix_(SENT[:, 35] == number, REPORT_COLUMNS)
        moved[rows] = np.roll(SENT[rows], 1, axis=1)
    moved[np.ix_(SENT[:, 35] == telemetry.GYROS, REPORT_COLUMNS)] = 0x33
    moved[:, 47:54] = SENT[:, 46:53]
    slots, majors = (
        np.array([50, 74, 75, 78, 79, 87, 89, 92, 98, 100, 112]),
        4 + 128 * np.arange(9)[:, np.newaxis],
    )
    moved[majors + slots[1:], 32] = SENT[majors + slots[:-1], 32]
    reception = decoded(moved)
    layout = {"sensors": "starred", "flight_time_bit": 8, "gyros_word": None, "ephemeris_word": 2}
    assert reception.details["layout"] == layout
    for name, column in (("sensors", "baffle_c"), ("ephemeris", "vz_m_per_s"), ("ephemeris", "epoch_s")):
        assert np.array_equal(table(reception, name)[column], table(clean, name)[column])
    assert "telemetry_gyros" not in reception.tables
    assert ["one place later" in reception.warnings[0], "(report 12)" in reception.warnings[1]] == [
        True,
        True,
    ]
    assert set(table(reception, "reports")["word_25"][table(reception, "reports")["report"] == 12]) == {0x33}


def test_reports_in_another_order_go_by_their_numbers():
    moved = SENT[:400].copy()
    moved[:, [35, *REPORT_COLUMNS]] = SENT[2:402, [35, *REPORT_COLUMNS]]
    reception = decoded(moved)
    assert "not in the published order" in reception.warnings[0]
    assert set(table(reception, "modes")["acs_mode"]) == {4}
    assert np.isnan(table(reception, "attitude")["epoch_s"]).all()


def test_the_engineering_format_stays_raw():
    frames = SENT[:300].copy()
    frames[:, telemetry.FORMAT_WORD] = 0b011_01_0_1_0
    reception = decoded(frames)
    assert ([*reception.tables], reception.start, telemetry_plot(reception)) == (
        ["telemetry_frames"],
        None,
        None,
    )
    assert any("300 frames are not in the mission format" in warning for warning in reception.warnings)


@pytest.mark.parametrize("count", [1, 2, 3, 20])
def test_a_few_frames_still_give_their_sensors(count):
    reception = decoded(SENT[50 : 50 + count])
    assert len(table(reception, "sensors")["blackbody_c"]) == count
    assert any("do not confirm" in warning for warning in reception.warnings)


def test_the_plot_has_every_panel_and_leaves_gaps_empty():
    pixels = telemetry_plot(decoded(SENT[np.r_[:400, 800:1200]]))
    drawn = (pixels == COLOURS[0]).all(axis=2)[44:-8].reshape(4, 260, 2, 608)[:, 52:220, :, 66:586]
    assert drawn[..., :150].any(axis=(1, 3)).all()
    assert not drawn[..., 200:300].any()


def test_the_user_can_replace_a_conversion():
    own = Catalogue({"housekeeping": {"landsat": {"polynomials": {"baffle_c": [1, 2], "lamp_1_ma": "x"}}}})
    assert Housekeeping(own).convert("baffle_c", np.array([10])) == 21
    with pytest.raises(InputError, match="lamp_1_ma"):
        Housekeeping(own).convert("lamp_1_ma", np.array([10]))


def test_only_landsat_sends_it():
    with pytest.raises(InputError, match="landsat-4 or landsat-5"):
        Telemetry("noaa-19")


@pytest.mark.usefixtures("in_empty_folder")
def test_a_cut_bit_file_and_its_own_results_give_the_same_tables():
    levels = np.bitwise_xor.accumulate(np.concatenate([[1, 0, 1], *CRAFT.bits(30.1)]))
    np.packbits(levels).tofile("tape.bits")
    assert "no year" in tirosdr("decode tape.bits -o first")
    assert report("first")["links"][0]["start"] is None
    assert Path("first/landsat-telemetry.tlm").read_bytes() == SENT[:235].tobytes()
    assert "1985-06-21 09:30:00" in tirosdr("decode first/landsat-telemetry.tlm -o second --year 1985")
    first, second = (
        {file.name: file.read_text() for file in Path(name, "tables").iterdir()}
        for name in ("first", "second")
    )
    assert first == second
    assert len(first) == 12
    assert next(csv.DictReader(first["telemetry_modes.csv"].splitlines()))["acs_mode"] == "4"
    assert Image.open("second/pictures/telemetry.png").width == 1216
