"""IIRV messages as orbits."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from recordings.errors import InputError
from tests.support.commands import tirosdr
from tirosdr.model import satellite_named
from tirosdr.orbit.choice import elements_for
from tirosdr.orbit.elements import earth_fixed_state
from tirosdr.orbit.iirv import checksum, from_year, read_iirv
from tirosdr.orbit.reading import read_file, read_orbits
from tirosdr.orbit.store import Store

LANDSAT_5 = satellite_named("landsat-5")

# Stella, in a sun-synchronous orbit at 800 km, by laser ranging (NERC Space Geodesy Facility, for the ILRS).
EPOCH = datetime(2023, 12, 8, tzinfo=UTC)
POSITION_M, VELOCITY_MM_S = (2447693, -1850427, -6499605), (3234923, -6109661, 2963920)
LATER_KM = {
    1: (-2491.367, 5587.587, 3754.268),
    5: (-318.415, -1993.463, -6899.013),
    24: (2990.459, -5503.408, 3494.335),
    29: (-4754.933, -4823.840, 2362.998),
}


def message(
    day=342, code=1419, axes=1, position=POSITION_M, velocity=VELOCITY_MM_S, digits=12, time="000000000"
):
    lines = [
        f"111{axes}{code}01001{day:03}{time}",
        *("".join(f"{value: 0{digits + 1}}" for value in each) for each in (position, velocity)),
        "00019380013500220-0000012",
    ]
    body = [line + f"{sum(int(c) for c in line.replace('-', '1').replace(' ', '0')):03}" for line in lines]
    return "\r\r\n\n".join(["LANDSAT VECTOR", "GIIRV MANY", *body, "ITERM GAQD", ""])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TIROSDR_CONFIG", str(tmp_path / "store"))


def test_checksums_are_those_of_another_program():
    """The figures are from a vector of the ISS among Orekit's test data."""
    assert checksum("1111640601000033170122231") == 46
    assert checksum("-000005507515-000001046779-000003850815") == 95


def test_one_vector_gives_a_real_satellite_s_next_day_to_a_kilometre_or_so():
    (vector,) = from_year([*read_iirv(message())], 2023, "")
    assert (vector.norad, vector.epoch) == (LANDSAT_5.norad, EPOCH)
    position_km, _ = earth_fixed_state(vector, EPOCH, 3600.0 * np.array([*LATER_KM]))
    # Elements through the vector itself are 5.7 km out after 24 hours.
    assert np.linalg.norm(position_km - [*LATER_KM.values()], axis=1).max() < 1.2


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\r\r\n\n", "\n"),
        lambda text: "\n".join(line.strip() for line in text.splitlines()),
        lambda text: "\n".join(f"> {line}" for line in text.lower().splitlines()),
        lambda text: text.replace(" 0000", "+0000").replace("-", "−").replace(" ", "\xa0"),
        lambda text: text.replace("GIIRV", "030000000010GIIRV").partition("ITERM")[0],
        lambda _text: message(digits=13),
    ],
)
def test_a_message_is_read_however_it_was_kept(change):
    (plain,) = read_iirv(message())
    assert (plain.position_km[2], plain.velocity_km_s[0], plain.day) == (-6499.605, 3.234923, 342)
    assert read_orbits(change(message()).encode("utf-16")).undated == [plain]


def test_every_wrong_digit_lost_sign_or_cut_is_noticed():
    text = message()
    start, stop = text.index("1111"), text.index("\r\r\n\nITERM")
    for place in range(start, stop):
        if text[place] in "-0123456789":
            other = " " if text[place] == "-" else str((int(text[place]) + 1) % 10)
            for damaged in (
                text[:place] + other + text[place + 1 :],
                text[:place] + text[place + 1 :],
                text[:place],
            ):
                assert [bool(each) for each in read_iirv(damaged + "\n" + text)] == [False, True]


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (message(code=6406), "support code 6406"),
        (message(axes=2), "coordinate system 2"),
        (message(position=(0, 0, 0)), "no low, round orbit"),
        (message(velocity=(0, 0, 0)), "no low, round orbit"),
        (message(velocity=(10**11,) * 3), "no low, round orbit"),
        (message(day=0), "damaged"),
        (message(time="250000000"), "damaged"),
    ],
    ids=range(7),
)
def test_what_cannot_be_used_is_refused_with_the_reason(text, words):
    Path("a.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        read_file(Path("a.txt"))
    reading = read_orbits((text + message()).encode())
    assert len(reading.undated) == 1
    assert words in reading.warnings("a")[0]


@pytest.mark.usefixtures("folder")
def test_a_file_takes_the_year_of_the_pass_and_says_so():
    Path("a.txt").write_text(message(day=365) + message(day=2) + message(day=1, code=1294))
    choice = elements_for(
        LANDSAT_5, datetime(1986, 1, 1, 1, tzinfo=UTC) - timedelta(hours=2), [Path("a.txt")]
    )
    assert choice.orbit.epoch == datetime(1985, 12, 31, tzinfo=UTC)
    assert "carry no year" in choice.warnings[0]
    output = tirosdr("passes --satellite landsat-4 --tle a.txt --location 78N,15E --start 1984-01-01")
    assert "1984-01-01" in output
    assert "carry no year" in output


@pytest.mark.usefixtures("folder")
def test_a_file_that_mixes_years_is_not_used():
    Path("a.txt").write_text(
        message()
        + message(position=[-value for value in POSITION_M], velocity=[-value for value in VELOCITY_MM_S])
    )
    assert "mixes years" in elements_for(LANDSAT_5, EPOCH, [Path("a.txt")]).missing


@pytest.mark.usefixtures("folder")
def test_the_store_takes_them_only_with_a_year():
    Path("a.txt").write_text(message(day=366) + message(day=1, time="123456789"))
    Path("b.txt").write_text(message(day=1) + message(day=365))
    assert "--year" in tirosdr("orbits import a.txt", status=2)
    assert "which 1985 did not have" in tirosdr("orbits import a.txt --year 1985", status=2)
    assert "year before" in tirosdr("orbits import b.txt --year 1985", status=2)
    assert Store().holdings() == []
    assert "2 sets of 1 satellite, 2 new" in tirosdr("orbits import a.txt --year 1984")
    assert "1984-12-31  1985-01-01" in tirosdr("orbits")
    choice = elements_for(LANDSAT_5, datetime(1985, 1, 3, tzinfo=UTC))
    assert choice.orbit == from_year(read_file(Path("a.txt")).undated, 1984, "")[1]
    assert (choice.orbit.epoch, choice.warnings) == (datetime(1985, 1, 1, 12, 34, 56, 789_000, UTC), ())
    assert elements_for(LANDSAT_5, datetime(1986, 1, 3, tzinfo=UTC)).orbit is None
