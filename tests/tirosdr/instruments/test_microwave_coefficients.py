"""The AMSU-A and MHS coefficients must make physical sense, and a user's mistakes must be named."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from recordings.errors import InputError
from tests.support.aip_passes import carried, decoded, sent
from tirosdr.calibration.planck import NarrowBand
from tirosdr.instruments.amsua import layout as amsu
from tirosdr.instruments.mhs import layout as mhs
from tirosdr.instruments.microwave.calibration import GHZ_PER_WAVENUMBER, Calibration, Level, Thermometry
from tirosdr.model import Catalogue, Coefficients

AMSU, MHS = Catalogue().section("amsua"), Catalogue().section("mhs")
ANTENNAS = (*amsu.A1.antennas, *amsu.A2.antennas)


def check_channel(channel, frequency_ghz):
    assert 0 < channel.number("cold_bias_k") < 3
    band = NarrowBand(frequency_ghz / GHZ_PER_WAVENUMBER)
    # Non-linearity is greatest midway between space and the load, where it is u·ΔN/4 of the whole span.
    assert np.abs(channel.numbers("nonlinearity", (3,)) * band.radiance(290) / 4 * 290).max() < 3
    assert abs(channel.number("band_offset_k", 0.0) + 290 * (channel.number("band_slope", 1.0) - 1)) < 0.2


@pytest.mark.parametrize("satellite", AMSU.content)
def test_amsu_coefficients_are_physical(satellite):
    table, counts = AMSU.table(satellite), np.linspace(5000, 25000, 21)
    assert satellite in table.text("origin").lower()
    assert sorted(number for antenna in ANTENNAS for number in antenna.channels) == [*range(1, 16)]
    for antenna in ANTENNAS:
        own = table.table(antenna.name)
        load_k = polyval(counts, own.numbers("warm_load_polynomials", (len(antenna.warm_load), 4)).T)
        shelf_k = polyval(counts, own.numbers("instrument_polynomial", (4,)))
        assert np.ptp(load_k, axis=0).max() < 2
        for each_k in (*load_k, shelf_k):
            assert 260 < each_k[0] < 275 < 295 < each_k[-1] < 315
            assert (np.diff(each_k) > 0).all()
        assert np.allclose(own.numbers("instrument_temperatures_k"), [268, 288, 308], atol=6)
        for number in antenna.channels:
            channel = table.table("channels").table(str(number))
            check_channel(channel, amsu.FREQUENCIES_GHZ[number])
            assert np.abs(channel.numbers("warm_bias_k", (3,))).max() < 1.2


@pytest.mark.parametrize("satellite", MHS.content)
def test_mhs_coefficients_are_physical(satellite):
    table, ohms = MHS.table(satellite), np.array([100, 107.79])
    assert satellite in table.text("origin").lower()
    for side in (table.table("side_a"), table.table("side_b")):
        # The thermometers are standard platinum ones: 100 Ω at 0 °C and 107.79 Ω at 20 °C.
        load_k = polyval(ohms, side.numbers("warm_load_polynomials", (5, 4)).T)
        assert np.allclose(load_k, [273.15, 293.15], atol=0.5)
        assert np.allclose(side.numbers("reference_ohms"), [118, 95.3, 80.6], atol=0.05)
    assert (np.diff(polyval(np.arange(256), table.numbers("instrument_polynomial"))) < 0).all()
    assert np.allclose(table.numbers("instrument_temperatures_k"), [276, 288, 300], atol=3)
    for number, frequency_ghz in mhs.FREQUENCIES_GHZ.items():
        check_channel(table.table("channels").table(str(number)), frequency_ghz)


def test_the_two_views_anchor_the_scale_and_nonlinearity_bends_it_between():
    warm, space = (Level.of(np.full((1, 2), counts)) for counts in (17_000.0, 12_000.0))
    thermometry = Thermometry(np.array([290.0]), np.array([280.0]), np.array([True]), np.array([270, 290]))
    channel = Coefficients("", {"cold_bias_k": 1.27, "warm_bias_k": [0.2, 0.4], "nonlinearity": [1, 3]})
    calibration = Calibration.of(GHZ_PER_WAVENUMBER, warm, space, thermometry, channel)
    found_k = calibration.band.temperature_k(calibration.radiance(np.array([[12_000, 14_500, 17_000]])))
    # At 1 cm⁻¹ radiance is 8.278e-6 a kelvin, so u = 2 takes 2 · 8.278e-6 · 286.3² / 4 = 0.34 K off
    # the middle, which would be 147.15 K plus 0.02 K for the curve of Planck's law near 4 K.
    assert found_k[0] == pytest.approx([4.0, 146.83, 290.3], abs=0.01)


@pytest.mark.parametrize(
    ("instrument", "own", "key"),
    [
        ("amsua", {"swapped_channels": [1, 15]}, "swapped_channels"),
        ("amsua", {"a2": {"warm_load_weights": [1, 1]}}, "a2.warm_load_weights"),
        ("amsua", {"channels": {"4": {"nonlinearity": [1]}}}, "channels.4.nonlinearity"),
        ("mhs", {"warm_load_weights": [0] * 5}, "warm_load_weights"),
        ("mhs", {"instrument_temperatures_k": [300, 290, 280]}, "instrument_temperatures_k"),
        ("mhs", {"channels": {"4": {"band_slope": 0}}}, "channels.4.band_slope"),
    ],
)
def test_a_mistake_names_its_key(instrument, own, key):
    with pytest.raises(InputError, match=f"{instrument}.noaa-19.{key} must be"):
        decoded(carried(sent(2)), own={instrument: {"noaa-19": own}})
