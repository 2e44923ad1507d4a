"""Satellites and coefficients that the user supplies."""

from pathlib import Path

import numpy as np
import pytest
import xarray

from tests.support.commands import report, tirosdr
from tests.support.noaa import NOAA_19
from tirosdr.missions.noaa.hrpt import layout as hrpt

pytestmark = pytest.mark.usefixtures("in_empty_folder")

OWN = """format_version = 1
# Données à moi
[satellites.my-sat]
klm = true
hrpt_address = 5

[avhrr.my-sat]
thermometers_k = [[290], [290], [290], [290]]
solar.1 = { dark = 40, gains = [0.1] }
thermal.4 = { band = [925, 0, 1] }
"""


@pytest.fixture(autouse=True)
def frames_from_address_5(in_empty_folder):
    frames = np.array([NOAA_19.hrpt_frame(number) for number in range(6)])
    frames[:, hrpt.IDENTIFICATION] ^= 10 << 3
    hrpt.earth_view(frames)[:] = 398
    frames.tofile("a.raw16")


def test_an_unknown_address_asks_for_the_satellite_and_keeps_the_counts():
    assert "Address 5 is not known. Name the satellite with --satellite" in tirosdr(
        "decode a.raw16 -o out --netcdf"
    )
    with xarray.open_dataset("out/avhrr.nc") as data:
        assert ("ch4" not in data, int(data.counts_ch4[0, 0]), data.time.units) == (True, 398, "s")
    assert "no AVHRR coefficients for noaa-13" in tirosdr(
        "decode a.raw16 -o out --overwrite --satellite noaa-13"
    )
    assert not Path("out/avhrr.nc").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_satellite_of_the_users_own(encoding):
    Path("own.toml").write_text(OWN, encoding, newline="\r\n")
    assert "HRPT from MY-SAT" in tirosdr("decode a.raw16 -o out --netcdf --year 2024 --coefficients own.toml")
    assert report("out")["links"][0]["instruments"]["avhrr"]["coefficients"] == "own.toml"
    with xarray.open_dataset("out/avhrr.nc") as data:
        assert (float(data.ch4[0, 0]), float(data.ch1[0, 0])) == pytest.approx((290, 35.8), abs=1e-3)


def test_one_value_can_be_overruled():
    Path("own.toml").write_text(
        "format_version = 1\navhrr.noaa-19.thermometers_k = [[280], [280], [280], [280]]"
    )
    tirosdr("decode a.raw16 -o out --satellite noaa-19 --coefficients own.toml")
    entry = report("out")["links"][0]["instruments"]["avhrr"]
    assert (entry["target_k"], entry["calibrated"]) == (280, ["1", "2", "3b", "4", "5"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version = 1", "format_version = 2", "reads up to 1. Upgrade"),
        ("[avhrr.", "[avhr.", "has 'avhr'"),
        ("klm = true", "klm = yes", "not valid TOML"),
        ("klm = true", "", "satellites.my-sat.klm must be true or false"),
        ("satellites.my-sat", 'satellites."../x"', "small letters"),
        ("[925, 0, 1]", "[925, 0]", "avhrr.my-sat.thermal.4.band must be 3 numbers"),
        ("dark = 40", 'dark = "low"', "avhrr.my-sat.solar.1.dark must be a number"),
    ],
)
def test_a_mistake_names_its_key(old, new, words):
    Path("own.toml").write_text(OWN.replace(old, new), "utf-8")
    assert words in tirosdr("decode a.raw16 -o out --coefficients own.toml", status=2)
