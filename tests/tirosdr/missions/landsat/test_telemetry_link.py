"""Landsat's S-band telemetry from IQ and from bits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from dsp.spectrum import Spectrum
from tests.support.commands import report, tirosdr
from tests.support.measures import differential_loss_db, score
from tests.support.signals import OVERHEAD, noise, run, words_of
from tirosdr import Receiver
from tirosdr.missions.landsat.telemetry.layout import FRAMING
from tirosdr.missions.landsat.telemetry.simulator import Telemetry, TransponderModulator, biphase_s
from tirosdr.missions.landsat.telemetry.sync import TelemetrySync
from tirosdr.model import all_links, radio_links
from tirosdr.pipeline.multi_link import MultiLinkReceiver

LINK = all_links()["landsat-telemetry"]
RATE_HZ = 2.4e6
CRAFT = Telemetry()
SENT = np.array([CRAFT.frame(n) for n in range(60)])
BITS = np.unpackbits(SENT)


def recorded(seconds, beside=None, **faults):
    channel = replace(OVERHEAD, **faults)
    modulator = TransponderModulator(CRAFT.frame, RATE_HZ, channel.offset_hz, beside)
    return np.concatenate([*channel.apply(modulator, RATE_HZ, seconds, 0)])


def received(iq, cuts=()):
    return run(Receiver(LINK.name, RATE_HZ), iq, cuts)


def test_biphase_s_is_as_table_11_says():
    assert biphase_s(np.array([1, 1, 0, 0, 1])).tolist() == [1, 1, 0, 0, 1, 0, 1, 0, 1, 1]


@pytest.mark.parametrize(("beside", "data_db", "rest_db"), [(None, -1.9, None), ("32k", -11.0, -3.0)])
def test_the_power_is_shared_as_table_h2_says(beside, data_db, rest_db):
    times_s = np.arange(200_000) / 20e6
    modulator = TransponderModulator(CRAFT.frame, 20e6, beside=beside)
    iq = modulator.iq(times_s)
    level = 2.0 * biphase_s(BITS[:100])[(times_s * 16e3).astype(int)] - 1
    data = 2 * np.mean(iq.imag * level * np.sin(2 * np.pi * 1.024e6 * times_s)) ** 2
    assert abs(iq.mean()) ** 2 == pytest.approx(0.2, abs=0.01)
    assert 10 * np.log10([data, 8000 * modulator.noise_density_at_0_db]) == pytest.approx(
        [data_db] * 2, abs=0.1
    )
    if beside:
        assert 20 * np.log10(np.abs(iq.imag.reshape(-1, 625)[:, :293].mean(axis=1)).mean()) == pytest.approx(
            rest_db, abs=0.1
        )


def test_the_limit_is_that_of_table_h2():
    assert differential_loss_db(1e-5, 9.9) == pytest.approx(0, abs=0.02)


def test_a_signal_made_from_the_text_alone_is_read_through_an_uneven_filter():
    """Nothing here is the simulator's. The filter delays the sidebands unequally, and halves one."""
    levels = [1]
    for bit in BITS[800:5400]:
        levels += [-levels[-1], -levels[-1] if bit else levels[-1]]
    times_s = np.arange(4_000_000) / (3 * RATE_HZ)
    subcarrier = np.sin(
        2 * np.pi * 1.02401e6 * times_s + np.pi / 2 * np.array(levels)[(times_s * 16e3).astype(int)]
    )
    iq = signal.resample_poly(np.exp(1j * (1.6 * subcarrier + 2 * np.pi * 31e3 * times_s)).astype("F"), 1, 3)
    frames = received(signal.lfilter([1, 0.8 * np.exp(-0.5j), 0.2j], 1, iq))
    assert np.array_equal(words_of(frames), SENT[1:5])
    assert frames[0].offset_s == pytest.approx(224 / 8000, abs=2e-4)


def test_a_weak_signal_is_close_to_theory():
    frames = received(recorded(2.6, snr_db=4, offset_hz=900))
    result = score(words_of(frames), SENT, 8)
    assert result.numbers.tolist() == [*range(1, 20)]
    assert differential_loss_db(result.ber, 4) < 0.5  # One sideband would lose 3 dB.
    assert np.median([frame.snr_db for frame in frames]) == pytest.approx(4, abs=0.5)


def test_chunks_change_nothing():
    iq = recorded(0.5, snr_db=6)
    whole, cut = received(iq), received(iq, [1, 2, 70_001, 245_760, 900_000])
    assert len(whole) == 3
    assert [(f.words.tobytes(), f.offset_s, f.snr_db) for f in whole] == [
        (f.words.tobytes(), f.offset_s, f.snr_db) for f in cut
    ]


@pytest.mark.parametrize(
    ("beside", "faults"),
    [
        ("32k", {"offset_hz": -70e3, "swap_iq": True}),
        ("256k", {"offset_hz": 0, "drift_hz_per_s": 0}),
        ("ranging", {"spurs": ((7.3e3, 3),), "clock_ppm": -200}),
        (None, {"offset_hz": -300e3}),
    ],
)
def test_it_is_found_among_all_links_and_read_exactly(beside, faults):
    links = [link for link in radio_links().values() if link.fits(RATE_HZ, False)]
    iq = recorded(0.62, beside, snr_db=14, **faults)
    batches = [batch for step in MultiLinkReceiver(RATE_HZ, False, links, {}).run([iq]) for batch in step]
    assert {signal.link.name for signal, _ in batches} == {LINK.name}
    assert np.array_equal(words_of([frame for _, frames in batches for frame in frames]), SENT[1:5])


def test_a_fade_and_lost_samples_cost_only_their_frames():
    frames = received(recorded(1.7, snr_db=14, fades=((0.5, 0.2),), losses=((1.15, 0.0137),)))
    exact = {n for n in range(14) for frame in frames if np.array_equal(frame.words, SENT[n])}
    assert exact >= {1, 2, 3, 6, 7, 8, 10, 11, 12}


def test_the_finder_is_silent_on_hrpt_and_on_noise(samples):
    size = 1 << 18
    hrpt = (
        np.fromfile(samples / "hrpt/synthetic_2400000SPS_6dB.cu8", np.uint8, 2 * size).astype("f").view("F")
    )
    # Pixels that repeat make lines 13.3 kHz apart. These lie as the lobes would, for a carrier at 0 Hz.
    lines = np.zeros(size, np.complex64)
    lines[np.rint((np.arange(-85, 85) + 0.5) * 13_386 / RATE_HZ * size).astype(int)] = 40
    comb = noise(size) + np.fft.ifft(lines, norm="ortho")
    for iq in (hrpt, comb, noise(size), np.zeros(size, np.complex64)):
        assert LINK.detector.find(Spectrum.of(iq, RATE_HZ)) == []
    assert LINK.detector.clocks(Spectrum.of(noise(size), RATE_HZ)) == []


@pytest.mark.usefixtures("in_empty_folder")
def test_a_bare_recording_gives_its_rate_satellite_and_time():
    tirosdr("simulate a.cu8 --link landsat-telemetry --seconds 1.6 --snr 13 --offset 40e3 --sent sent.tlm")
    assert "LANDSAT-TELEMETRY from LANDSAT-5, day 172 at 09:30:00" in tirosdr("decode a.cu8 -o out")
    found = report("out")
    assert (found["input"]["rate_hz"], found["input"]["origins"]["rate_hz"]) == (RATE_HZ, "signal")
    assert found["links"][0]["carrier_hz"] == pytest.approx([40e3, 40e3], abs=10)
    frames = np.fromfile("out/landsat-telemetry.tlm", np.uint8).reshape(-1, 128)
    assert np.array_equal(frames[-11:], np.fromfile("sent.tlm", np.uint8).reshape(-1, 128)[1:12])


def soft(bits):
    return 2 * bits.astype(np.int8) - 1


@pytest.mark.parametrize("inverted", [0, 1])
@pytest.mark.parametrize("differential", [False, True])
def test_bits_are_read_at_any_place_and_in_any_code(differential, inverted):
    lead = np.random.default_rng(0).integers(0, 2, 50_003, np.uint8)
    bits = np.concatenate([lead, BITS[:20_500], BITS[20_503:-100]])
    levels = soft((np.bitwise_xor.accumulate(bits) if differential else bits) ^ inverted)
    frames = run(TelemetrySync(), levels, [1, 33_000, 70_001])
    assert np.array_equal(words_of(frames)[-38:], SENT[21:59])
    assert np.array_equal(words_of(frames)[-59:-39], SENT[:20])
    assert frames[-59].offset_s == pytest.approx(50_003 / 8000)
    assert np.array_equal(words_of(frames), words_of(run(TelemetrySync(), levels)))


def test_bits_with_errors_keep_their_frames():
    wrong = np.random.default_rng(0).random(len(BITS)) < 0.05
    assert np.array_equal(
        words_of(run(TelemetrySync(), soft(BITS ^ wrong))), SENT ^ np.packbits(wrong).reshape(-1, 128)
    )


def test_other_data_gives_no_frame():
    uncounted = np.unpackbits(SENT[:1].repeat(40, axis=0))
    random = np.random.default_rng(1).integers(0, 2, 1 << 20)
    for bits in (uncounted, random, np.zeros(5000), np.zeros(0), BITS[: FRAMING.frame_bits - 1]):
        assert run(TelemetrySync(), soft(bits)) == []
