"""Landsat's image links from IQ."""

from pathlib import Path

import numpy as np
import pytest

import tirosdr
from dsp.spectrum import Spectrum
from tests.support.commands import report, tirosdr as command
from tests.support.measures import ideal_ber
from tests.support.signals import noise, run
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.missions.landsat.wideband.modulators import PcmFmModulator, UqpskModulator
from tirosdr.model import radio_link
from tirosdr.simulate.channel import ChannelModel

pytestmark = pytest.mark.usefixtures("in_empty_folder")

TM, MSS = np.random.default_rng(0).integers(0, 2, (2, 1_000_000), np.uint8)
OFFSET_HZ = 500e3


def x_band(rate_hz, weak=(MSS, wideband.MSS_RATE_HZ)):
    return UqpskModulator((iter([TM]), wideband.TM_RATE_HZ), (iter([weak[0]]), weak[1]), rate_hz, OFFSET_HZ)


def bpsk(rate_hz):
    return x_band(rate_hz, (TM, wideband.TM_RATE_HZ))


def s_band(_rate_hz):
    return PcmFmModulator(iter([MSS]), wideband.MSS_RATE_HZ, 1.05 * wideband.DEVIATION_HZ)


@pytest.mark.parametrize(
    ("modulator", "rate_hz", "sent", "gain_db", "max_loss_db"),
    [
        (x_band, 120e6, TM, 0, 0.9),
        (x_band, 200e6, TM, 0, 0.7),
        (bpsk, 150e6, TM, 0.97, 0.8),
        (x_band, 120e6, MSS, 1.49, 0.5),
        (s_band, 20e6, MSS, 0, 0.9),
        (s_band, 56e6, MSS, 0, 0.5),
    ],
    ids=["TM", "TM wide", "TM alone", "MSS beside TM", "PCM/FM", "PCM/FM wide"],
)
def test_bits_come_close_to_the_limit_of_coherent_psk(modulator, rate_hz, sent, gain_db, max_loss_db):
    """``gain_db`` is the Eb of those bits over that of the stronger arm."""
    chain, bit_rate_hz = (
        (wideband.tm_bits, wideband.TM_RATE_HZ) if sent is TM else (wideband.mss_bits, wideband.MSS_RATE_HZ)
    )
    channel = ChannelModel(6.5 - gain_db, OFFSET_HZ, -2e3, clock_ppm=-200, linewidth_hz=100, dc=0.3)
    iq = np.concatenate([*channel.apply(modulator(rate_hz), rate_hz, 150_000 / bit_rate_hz, 0)])
    demodulator = chain(rate_hz)["bits"]
    got = run(demodulator, iq, [12_345])[1000:-1000] > 0
    wrong = np.array([(got != sent[1000 + shift :][: len(got)]).mean() for shift in (-1, 0, 1)])
    assert min(wrong.min(), 1 - wrong.max()) < ideal_ber(6.5 - max_loss_db)
    assert demodulator.clock_ppm == pytest.approx(-200, abs=10)


@pytest.mark.parametrize("detector", [radio_link(name).detector for name in ("landsat-tm", "landsat-mss")])
def test_noise_is_not_seen(detector):
    assert not detector.find(Spectrum.of(noise(1 << 16), 150e6))


def test_silence_gives_no_lock():
    receiver = tirosdr.Receiver("landsat-mss", 130e6)
    assert not run(receiver, np.zeros(100_000, np.complex64))
    assert not any(receiver.status.locks.values())


def test_x_band_gives_both_instruments_in_one_read():
    command("simulate x_120Msps.cs8 --link landsat-tm --seconds 0.075 --snr 14 --offset 400k --swap-iq")
    command("decode x_120Msps.cs8 -o out --frames-only")
    entries = {entry["link"]: entry for entry in report("out")["links"]}
    assert sorted(entries) == ["landsat-mss", "landsat-tm"]
    assert all(entry["frames_in_sync"] >= 1 for entry in entries.values())
    assert entries["landsat-tm"]["bit_coding"] == ["NRZ-M"]


def test_s_band_gives_the_same_picture_as_the_bits_that_were_sent():
    command("simulate s_20Msps.cs8 --link landsat-mss --seconds 0.15 --snr 16 --offset -150k")
    command("simulate s.bits --link landsat-mss --seconds 0.15")
    received, sent = (tirosdr.decode(name).links["landsat-mss"] for name in ("s_20Msps.cs8", "s.bits"))
    assert np.asarray(sent.images["mss_2"])[:12].std() > 1
    assert np.array_equal(np.asarray(received.images["mss_2"])[:12], np.asarray(sent.images["mss_2"])[:12])


def test_options_that_do_not_apply_are_refused():
    assert "--snr does not apply to packed bits" in command("simulate a.bits --link landsat-tm --snr 3", 2)
    assert "--nrz-m does not apply to samples" in command("simulate a.cs8 --link hrpt --nrz-m", 2)
    assert "--rate does not apply to a tape" in command("simulate a.tap --link nimbus-scr --rate 1M", 2)
    assert not [*Path().iterdir()]
