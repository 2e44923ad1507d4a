"""TIP frames: their numbers, their copies in HRPT, their tables, and passes with next to nothing in them."""

import numpy as np
import pytest

import tirosdr
from tests.support.signals import save
from tests.support.tip_passes import (
    craft,
    damaged,
    from_beacon,
    from_hrpt,
    in_hrpt,
    sent,
    with_parity,
    worst_k,
)
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import number_tip
from tirosdr.missions.noaa.tip.payload import add_tip_from_hrpt
from tirosdr.model import Catalogue, DecodedLink, Quality
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

NOISE = np.random.default_rng(5).integers(0, 256, (600, 104), np.uint8)


def numbered(frames):
    return number_tip(frames, np.arange(len(frames)))


def test_numbers_survive_errors_in_most_counters():
    numbers = np.arange(2300, 2900)
    numbering = numbered(damaged(sent("noaa-9", numbers), 0.08))
    assert list(numbering.numbers) == list(numbers)
    assert numbering.placed.mean() > 0.95


def test_numbers_survive_frames_dropped_all_along():
    numbers = np.flatnonzero(np.random.default_rng(0).random(2800) > 0.15)
    numbering = numbered(damaged(sent("noaa-9", numbers), 0.02))
    right = numbering.numbers == numbers
    assert right.mean() > 0.97
    assert numbering.placed.mean() > 0.9
    assert right[numbering.placed].mean() > 0.998


def test_noise_around_and_within_a_pass_is_not_placed_and_makes_no_gaps():
    frames = np.vstack(
        [NOISE[:40], sent("noaa-9", range(100)), NOISE[40:60], sent("noaa-9", range(120, 200))]
    )
    numbering = numbered(frames)
    assert list(np.flatnonzero(numbering.placed)) == [*range(40, 140), *range(160, 240)]
    assert list(numbering.rows) == [*range(240)]


def test_repeated_frames_are_used_once_and_move_nothing():
    numbers = np.r_[0:300, 290:600]
    decoded = from_beacon(sent("noaa-9", numbers), "noaa-9")
    assert list(numbered(decoded.frames).numbers) == list(numbers)
    whole = from_beacon(sent("noaa-9", range(600)), "noaa-9")
    assert np.array_equal(decoded.images["hirs_8"], whole.images["hirs_8"])


def test_wild_counters_cannot_claim_an_endless_image():
    numbers = (np.arange(200)[:, np.newaxis] * 1100 + np.arange(8)).ravel() % tip.FRAMES_PER_CYCLE
    decoded = from_beacon(sent("noaa-9", numbers), "noaa-9")
    assert decoded.rows[-1] < 12_000
    assert len(decoded.swaths["hirs"].quality) < 200


def test_off_air_numbers_match_the_times_of_reception(samples):
    """The file's first column, which the decoder does not read, is when each frame came."""
    path = samples / "dsb/noaa18-minor-frames.txt"
    came_s = np.array([float(line.split()[0].rstrip("i")) for line in path.read_text().splitlines()])
    decoded = tirosdr.decode(path).links["dsb"]
    placed = decoded.tables["tip_frames"]["minor_frame"] >= 0
    late_s = (came_s - decoded.rows / 10)[placed]
    assert placed.sum() > 5600
    assert np.sum(np.abs(late_s - np.median(late_s)) > 0.07) < 10


def best_whole_copy(words, received):
    """TOVPIX's choice: of each frame's copies, the one in which most words pass."""
    copies = words[:, hrpt.TIP].reshape(-1, 3, 5, 104)
    scores = (hrpt.embed((copies >> 2).astype(np.uint8)) == copies).sum(axis=3)
    best = np.where(received.reshape(-1, 3, 1), scores, -1).argmax(axis=1)
    return (np.take_along_axis(copies, best[:, np.newaxis, :, np.newaxis], 1) >> 2).reshape(-1, 104)


@pytest.mark.parametrize(
    ("rate", "lost", "gain"),
    [(0.01, None, 100), (0.05, None, 10), (0.01, 0, 6), (0.01, 1, 6), (0.05, 2, 2)],
)
def test_the_vote_beats_the_best_whole_copy(rate, lost, gain):
    frames = sent("noaa-9", range(500))
    words = damaged(in_hrpt(frames), rate, 10)
    received = np.arange(len(words)) % 3 != lost
    voted = from_hrpt(words, rows=np.flatnonzero(received)).tip
    assert gain * np.sum(voted != frames) < np.sum(best_whole_copy(words, received) != frames)


def test_two_copies_of_noise_do_not_outvote_a_clean_one():
    frames = sent("noaa-9", range(300))
    words = in_hrpt(frames)
    faded = np.arange(len(words)) % 3 != np.arange(len(words)) // 3 % 3
    words[faded] = damaged(words[faded], 0.5, 10)
    assert np.array_equal(from_hrpt(words).tip, frames)


def test_later_satellites_have_one_copy_and_each_word_answers_for_itself():
    frames = sent("noaa-19", range(320))
    words = in_hrpt(frames, copies=1)
    five = words[3 * 40, hrpt.TIP].reshape(5, 104)  # Frames 200 to 204: pixels 7 to 11 of a HIRS line.
    five[0, 24] ^= 0x10  # Of the DCS, in a parity span that HIRS shares.
    five[1, 26] ^= 0x10
    five[2, 26] ^= 0x30  # Two wrong bits pass both parities.
    five[3, 26] ^= 0x200  # The inverted bit mends this one.
    five[4, 26] ^= 0x12  # This passes the word's parity, but not the span's.
    decoded = from_hrpt(words, "noaa-19")
    assert list(np.flatnonzero((decoded.tip != frames).any(axis=1))) == [200, 201, 202, 204]
    assert np.argwhere(decoded.swaths["hirs"].quality & Quality.BIT_ERRORS).tolist() == [[4, 8], [4, 11]]


def test_tables_have_the_words_of_each_generation():
    for name, dcs_bytes in (("noaa-9", 9), ("noaa-19", 32)):
        frames = sent(name, range(318, 330))
        frames[5, 3:5] |= np.uint8([0b1010_0010, 0b0000_0110])
        frames[5, 46:48] = 0x12, 0x34
        with_parity(frames)[7, 20] ^= 1
        tables = from_beacon(frames, name).tables
        row = {key: column[5] for key, column in tables["tip_frames"].items()}
        assert (row["major_frame"], row["minor_frame"], row["time_s"]) == (1, 3, 0.5)
        assert (row["command_verified"], row["mode"], row["dwell_address"]) == (1, "dwell", 259)
        assert list(tables["tip_frames"]["ms_of_day"][1:4]) == [-1, 34_232_000, -1]
        assert list(np.flatnonzero(tables["tip_frames"]["parity_2"] == 0)) == [7]
        assert list(tables["tip_housekeeping"]["analogue_1s"][1:4]) == [frames[1, 11], -1, frames[3, 11]]
        assert list(tables["tip_housekeeping"]["analogue_1s_slot"][1:4]) == [9, 0, 1]
        assert np.array_equal(tables["tip_sem"]["byte_21"], frames[:, 21])
        assert (tables["tip_sem"]["sound"][7], tables["tip_cpu"]["sound"][7]) == (0, 1)
        assert tables["tip_cpu"]["a_1"][5] == 0x1234
        assert sum(key.startswith("byte_") for key in tables["tip_dcs"]) == dcs_bytes


@pytest.mark.parametrize("layout", [tip.TIROS_N, tip.KLM], ids=["tiros-n", "klm"])
def test_every_byte_has_one_use(layout):
    shared = [
        *range(8),
        *tip.SEM,
        103,
        *(first + n for firsts in tip.CPU.values() for first in firsts for n in (0, 1)),
    ]
    housekeeping = [byte for byte, _ in (tip.SUBCOMMUTATORS | layout.subcommutators).values()]
    own = [*layout.hirs, *layout.msu, *layout.ssu, *layout.dcs, *layout.other]
    assert sorted(shared + housekeeping + own) == [*range(104)]


@pytest.mark.parametrize(("name", "sounders"), [("noaa-9", ["hirs", "msu", "ssu"]), ("noaa-16", ["hirs"])])
def test_an_unknown_satellite_gives_counts_by_the_layout_that_the_data_shows(name, sounders):
    frames = sent(name, range(600))
    for decoded in (from_beacon(frames), from_hrpt(in_hrpt(frames, 3 if name == "noaa-9" else 1))):
        assert list(decoded.swaths) == sounders
        assert all(swath.counts and not swath.channels for swath in decoded.swaths.values())
        assert "With --satellite there can be temperatures" in decoded.warnings[-1]


def test_a_satellite_of_the_wrong_generation_is_not_believed():
    decoded = from_beacon(sent("noaa-9", range(400)), "noaa-19")
    assert "TIROS-N series, unlike noaa-19" in decoded.warnings[0]
    assert not decoded.swaths["hirs"].channels


def test_instruments_can_be_left_out():
    decoded = from_beacon(sent("noaa-19", range(200)), instruments=False)
    assert (decoded.satellite, decoded.swaths, decoded.tables) == ("noaa-19", {}, {})


@pytest.mark.parametrize("name", ["noaa-9", "noaa-19", None])
def test_next_to_nothing_gives_no_temperatures_and_no_error(name):
    clips = [
        sent(name or "noaa-9", range(first, first + count)) for count in (0, 1, 3) for first in (0, 58, 200)
    ]
    headed_noise = np.hstack([sent("noaa-9", range(600))[:, :6], NOISE[:, 6:]])
    for frames in (*clips, NOISE, NOISE * 0, NOISE | 255, headed_noise):
        receptions = [from_beacon(frames, name)]
        if len(frames) >= 5:
            receptions.append(from_hrpt(in_hrpt(frames), name))
        for swath in (swath for decoded in receptions for swath in decoded.swaths.values()):
            assert frames is headed_noise or all(c.quantity == "albedo" for c in swath.channels.values())
            assert frames is not headed_noise or swath.quality.all()


@pytest.mark.parametrize("rows", [[0], [1], [2], [1, 2, 3], [0, 1, 2]])
def test_a_few_hrpt_frames_give_the_tip_frames_that_they_hold(rows):
    frames = sent("noaa-9", range(10))
    decoded = from_hrpt(in_hrpt(frames), "noaa-9", np.array(rows))
    assert np.array_equal(decoded.tip, frames[: 5 * (rows[-1] // 3 + 1)])


@pytest.mark.parametrize(("late_ms", "start_s"), [(0, 0), (500, -0.5), (60_000, 0)])
def test_tip_in_hrpt_keeps_its_own_time_if_that_is_believable(late_ms, start_s):
    words = in_hrpt(sent("noaa-19", range(20)), copies=1)
    decoded = DecodedLink(
        "hrpt", words, np.arange(12), np.zeros(12), details={"ms_of_day": 34_200_000 + late_ms}
    )
    add_tip_from_hrpt(decoded, decoded.rows % 3, None, Catalogue())
    assert decoded.tables["tip_frames"]["time_s"][0] == start_s


def check_scene(simulation, folder, name, start_s, sounders):
    link = simulation.link
    swaths = tirosdr.decode(save(simulation, folder), link=link, satellite=name).links[link].swaths
    for instrument in sounders:
        assert np.sum(swaths[instrument].quality & (Quality.MISSING | Quality.NOT_EARTH) == 0) >= 5
        assert worst_k(swaths[instrument], start_s) < 0.3
    assert ("tovpix" in swaths) == ("msu" in sounders)


@pytest.mark.parametrize(
    ("name", "seconds", "sounders"), [("tiros-n", 66, ["hirs", "msu", "ssu"]), ("noaa-18", 26, ["hirs"])]
)
def test_a_scene_comes_back_from_the_beacon(tmp_path, name, seconds, sounders):
    simulation = Simulation("dsb", seconds, 48e3, ChannelModel(13, 900, lead_s=0.04), craft(name))
    check_scene(simulation, tmp_path, name, 0.1, sounders)


@pytest.mark.parametrize(
    ("name", "spans_s", "sounders"),
    [
        ("noaa-9", [(1.5, 6.5), (14.5, 17.5), (21.5, 25)], ["hirs", "msu"]),
        ("noaa-19", [(4.5, 7.5), (12.5, 14.5)], ["hirs"]),
    ],
)
def test_a_scene_comes_back_from_hrpt(tmp_path, name, spans_s, sounders):
    """To save time, only the seconds that calibration needs are sent."""
    numbers = np.concatenate([np.arange(round(6 * start), round(6 * stop)) for start, stop in spans_s])

    class Abridged(Simulation):
        def _make(self, number):
            return craft(name).hrpt_frame(int(numbers.take(number, mode="clip")))

    simulation = Abridged(
        "hrpt", len(numbers) / 6 - 0.1, 1.8e6, ChannelModel(13, 900, lead_s=0.04), craft(name)
    )
    check_scene(simulation, tmp_path, name, numbers[1] / 6, sounders)
