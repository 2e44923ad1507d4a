"""LRPT, Meteor HRPT and AHRPT, from samples or files to frames."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

import tirosdr
from dsp.spectrum import Spectrum
from frames.ccsds import cadu, vcdu
from recordings.writer import write_recording
from tests.support.commands import report, tirosdr as command
from tests.support.signals import iq_of, noise, receive, run, save, sent_by, simulate, words_of
from tirosdr.missions.meteor.lrpt import packets as lrpt_packets
from tirosdr.model import all_links, radio_links, satellite_named
from tirosdr.pipeline.detection import rate
from tirosdr.pipeline.detection.locate import locate
from tirosdr.pipeline.inputs.opening import open_input
from tirosdr.pipeline.multi_link import MultiLinkReceiver

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def from_n2(simulation):
    return replace(simulation, craft=replace(simulation.spacecraft, satellite=satellite_named("meteor-n2")))


def found_in(iq, rate_hz):
    links = [link for link in radio_links().values() if link.fits(rate_hz, False)]
    found = {}
    for signal, frames in chain.from_iterable(MultiLinkReceiver(rate_hz, False, links, {}).run([iq])):
        found.setdefault(signal.link.name, []).extend(frames)
    return found


def has_all_whole(simulation, frames):
    first = int(simulation.channel.lead_s / all_links()[simulation.link].period_s) + 1
    return sent_by(simulation)[first:-1].tobytes() in words_of(frames).tobytes()


def frames_only(path, flags=""):
    command(f"decode {path} -o out --frames-only --overwrite {flags}")
    (entry,) = report("out")["links"]
    return entry, np.fromfile(f"out/{entry['link']}.cadu", np.uint8).reshape(-1, cadu.BYTES)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("n2-iq-150k.wav", 8),
        ("short-iq-222k.wav", 1),
        ("n2-one-frame.s", 1),
        ("n2-2-72k.hard", 8),
        ("n2-2-80k.s", 93),
        ("n2.cadu", 886),
    ],
)
def test_off_air_files_decode_with_no_flags(samples, name, count):
    entry, frames = frames_only(samples / "lrpt" / name)
    assert (entry["link"], len(frames)) == ("lrpt", count)
    assert (vcdu.vcid(frames) == 5).all()
    assert name == "n2.cadu" or (np.diff(vcdu.counter(frames)) == 1).all()
    assert entry.get("modulation") == ("QPSK" if name.endswith("wav") else None)


@pytest.mark.parametrize("swap_iq", [False, True])
@pytest.mark.parametrize("transmitter", [from_n2, lambda simulation: simulation], ids=["QPSK", "OQPSK"])
def test_weak_lrpt_is_found_and_whole_from_its_first_frame(transmitter, swap_iq):
    faults = {"offset_hz": -5e3, "drift_hz_per_s": 40, "clock_ppm": 120, "dc": 1, "swap_iq": swap_iq}
    simulation = transmitter(simulate("lrpt", 2, 250e3, snr_db=2, **faults))
    found = found_in(iq_of(simulation), 250e3)
    assert [*found] == ["lrpt"]
    assert has_all_whole(simulation, found["lrpt"])
    assert np.median([frame.snr_db for frame in found["lrpt"]]) == pytest.approx(2, abs=0.2)
    assert np.median([frame.channel_errors for frame in found["lrpt"]]) == pytest.approx(0.104, abs=0.005)


def test_interleaved_lrpt_gives_its_rate_and_survives_a_fade():
    simulation = replace(
        simulate("lrpt", 19, 120e3, snr_db=8, fades=((5, 2),), clock_ppm=60), interleaved=True
    )
    write_recording(Path("pass.cs16"), "cs16", simulation.recording())
    entry, frames = frames_only("pass.cs16")
    assert report("out")["input"]["rate_hz"] == 120e3
    assert (entry["modulation"], entry["symbol_rate_hz"]) == ("OQPSK", 80e3)
    numbers = {frame.tobytes(): number for number, frame in enumerate(sent_by(simulation))}
    received = [numbers[frame.tobytes()] for frame in frames]
    # Each frame is spread over 18 s, so the fade erases bits of all of them. Those near the ends also lose
    # what lies outside the recording, a third of their bits, and rounding decides which of them decode.
    assert received == sorted(set(received)) and set(range(115, 216)) <= set(received)


@pytest.mark.parametrize("guess_hz", [250e3, 250e3 * 80 / 72])
def test_one_mode_does_not_pass_for_another_at_a_wrong_rate(guess_hz):
    recording = open_input(save(simulate("lrpt", 1.2, 250e3), Path()))
    assert rate._trial(recording, 150_000, all_links()["lrpt"], guess_hz) == pytest.approx(250e3, abs=5)


def test_too_little_of_an_interleaved_signal_is_explained():
    path = save(replace(simulate("lrpt", 2), interleaved=True), Path())
    assert "spreads each frame over 18 s" in command(f"decode {path}", status=1)


def test_lrpt_keeps_time_through_a_fade_and_past_strong_spurs():
    simulation = simulate(
        "lrpt", 3, snr_db=3, offset_hz=12e3, fades=((1, 0.6),), spurs=((20e3, 3), (-7e3, 1))
    )
    frames, sent = receive(simulation), [frame.tobytes() for frame in sent_by(simulation)]
    numbers = np.array([sent.index(frame.words.tobytes()) for frame in frames])
    assert {*range(1, 9), *range(15, 26)} <= {*numbers}
    offsets_s = [frame.offset_s for frame in frames]
    assert offsets_s == pytest.approx(numbers * lrpt_packets.FRAMING.period_s - 0.04, abs=1e-4)


def test_lrpt_and_apt_are_both_found_in_one_band():
    lrpt, apt = simulate("lrpt", 3, 400e3, offset_hz=110e3), simulate("apt", 3, 400e3, offset_hz=-90e3)
    found = found_in(iq_of(lrpt) + iq_of(apt), 400e3)
    assert sorted(found) == ["apt", "lrpt"]
    assert has_all_whole(lrpt, found["lrpt"])


def test_settings_can_change_without_losing_a_frame():
    simulation = simulate("lrpt", 1.6, snr_db=6)
    receiver, frames = tirosdr.Receiver("lrpt", 160e3, settings={"tuner.offset_hz": 100}), []
    changes = {"tuner.offset_hz": 6e3, "symbols.roll_off": 0.4, "symbols.carrier_bandwidth_hz": 200}
    for piece, change in zip(np.array_split(iq_of(simulation), 4), [*changes.items(), None], strict=True):
        frames += receiver.process(piece)
        if change:
            receiver.set(*change)
    assert receiver.status.locks == {"carrier": True, "clock": True, "frames": True}
    assert receiver.status.frequency_hz == pytest.approx(2e3, abs=20)
    assert has_all_whole(simulation, frames + receiver.flush())


@pytest.mark.parametrize(("rate_hz", "offset_hz", "snr_db"), [(6e6, 900e3, 3.3), (2.88e6, -40e3, 3.7)])
def test_weak_ahrpt_is_found_and_whole(rate_hz, offset_hz, snr_db):
    simulation = simulate("ahrpt", 0.1, rate_hz, snr_db=snr_db, offset_hz=offset_hz, clock_ppm=-80, dc=0.5)
    found = found_in(iq_of(simulation), rate_hz)
    assert [*found] == ["ahrpt"]
    assert has_all_whole(simulation, found["ahrpt"])


@pytest.mark.parametrize("link", ["hrpt", "meteor-hrpt"])
def test_the_two_hrpts_are_told_apart(link):
    simulation = simulate(link, 0.6, snr_db=14, offset_hz=30e3)
    iq = iq_of(simulation)
    found = found_in(iq, 2.4e6)
    assert [*found] == [link]
    assert has_all_whole(simulation, found[link])
    assert [each.link for each in locate(open_input(save(simulation, Path())))] == [link]


@pytest.mark.parametrize(("link", "rate_hz"), [("lrpt", 120e3), ("ahrpt", 3e6)])
def test_noise_opens_no_receiver_in_a_band_that_the_signal_would_fill(link, rate_hz):
    looks = noise(150 << 13).reshape(150, -1)
    assert not any(all_links()[link].detector.find(Spectrum.of(look, rate_hz)) for look in looks)


@pytest.mark.parametrize("link", ["lrpt", "ahrpt"])
@pytest.mark.parametrize("scale", [0, 1e-20, 1e9])
def test_noise_gives_no_lock_at_any_scale(link, scale):
    receiver = tirosdr.Receiver(link, all_links()[link].default_rate_hz)
    assert not run(receiver, noise(200_000) * np.float32(scale))
    assert not any(receiver.status.locks.values())


@pytest.mark.parametrize("link", ["lrpt", "meteor-hrpt", "ahrpt"])
def test_a_file_of_cadus_says_its_link_by_its_content(link):
    sent = sent_by(simulate(link, 40 * all_links()[link].period_s, lead_s=0))
    Path("frames").write_bytes(b"a header" + sent.tobytes())
    entry, frames = frames_only("frames")
    assert entry["link"] == link
    assert np.array_equal(frames, sent)


def test_cadus_are_mended_however_they_were_saved():
    sent = sent_by(simulate("ahrpt", 0.02, lead_s=0))
    saved = sent.copy()
    saved[1, cadu.CODED] ^= cadu.RANDOMISER
    saved[2, 100:160] = 7
    saved[3, cadu.FRAME.stop :] = 0
    saved[4, 100:400] = 7
    saved.tofile("pass.cadu")
    entry, frames = frames_only("pass.cadu")
    assert np.array_equal(frames, np.vstack([sent[:3], saved[3:]]))
    assert entry["frames_in_sync"] == len(sent) - 1


def test_another_satellite_s_cadus_are_not_taken_for_ours():
    frames = np.random.default_rng(0).integers(0, 256, (50, cadu.BYTES), np.uint8)
    frames[:, :4] = list(cadu.ASM.to_bytes(4, "big"))
    frames.tofile("other.cadu")
    assert "another satellite" in command("decode other.cadu", status=1)


def test_the_simulator_refuses_a_sender_that_lacks_the_link():
    assert "does not send LRPT" in command("simulate a.cs16 --link lrpt --satellite noaa-19", status=2)
    assert "does not interleave AHRPT" in command("simulate a.cs16 --link ahrpt --interleaved", status=2)
