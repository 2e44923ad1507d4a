import dataclasses
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.commands import report, tirosdr
from tirosdr.cli import progress
from tirosdr.cli.options import number
from tirosdr.model import live_links
from tirosdr.simulate import simulation

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize("text", ["2400000", "2.4e6", "2.4M", "2400k", " 2.4 Msps", "2.4MHz"])
def test_rates_in_every_spelling(text):
    assert number(text) == 2_400_000


@pytest.mark.parametrize("name", ["a.cu8", "a.cs8", "a b é.cs16", "a.cf32", "a.wav", "a.bin --format cs16"])
def test_the_command_that_simulate_suggests_gives_back_what_was_sent(name):
    file, _, flags = name.partition(" --")
    faults = "--offset -3k --drift 40 --clock-ppm 90 --dc 0.5 --phase-noise 1 --swap-iq --spur 9k:0.05"
    output = tirosdr(
        f"simulate '{file}' {flags and '--' + flags} --link dsb --seconds 1.05 --sent sent {faults}"
    )
    summary = tirosdr(output.split("Decode it with: tirosdr ")[1] + " -o out --year 2024 --frequency 137.77M")
    assert Path("out/dsb.tip").read_bytes() == Path("sent").read_bytes()[: 10 * 104]
    assert "DSB from NOAA-19, 2024-06-21 09:30:00 UTC" in summary
    assert "10 of 10 TIP frames pass parity" in summary
    assert report("out")["input"]["frequency_hz"] == 137.77e6


def test_apt_audio_with_progress_and_a_default_folder():
    tirosdr("simulate pass.wav --link apt --audio --seconds 40.1 --sent sent.png")
    output = tirosdr("decode pass.wav")
    assert "APT locked, SNR" in output
    assert "80 lines, 80 in sync" in output
    received, sent = (np.array(Image.open(name), float)[:80] for name in ("pass-decoded/apt.png", "sent.png"))
    assert np.abs(received - sent).mean() < 4


def test_frames_only_writes_the_same_frames_and_nothing_else():
    tirosdr(
        "simulate a.cs16 --link hrpt --seconds 0.7 --rate 3M --satellite noaa-15 --start 2019-03-01T12:00"
    )
    tirosdr("decode a.cs16 --rate 3e6 -o all")
    assert "NOAA-15, day 60 at 12:00:00 UTC" in tirosdr("decode a.cs16 --rate 3e6 -o few --frames-only")
    assert sorted(path.name for path in Path("few").iterdir()) == ["hrpt.raw16", "report.json"]
    assert Path("few/hrpt.raw16").read_bytes() == Path("all/hrpt.raw16").read_bytes()


def test_a_signal_is_found_off_centre_unless_the_tuning_is_given():
    tirosdr("simulate a.wav --link dsb --seconds 1 --rate 250k --offset 70k")
    assert "Leave out any --set" in tirosdr("decode a.wav -o out --set tuner.offset_hz=0", status=1)
    assert not Path("out").exists()
    assert "DSB from" in tirosdr("decode a.wav -o out")
    assert "DSB from" in tirosdr("decode a.wav -o tuned --set tuner.offset_hz=70k")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode missing.cu8", "cannot be opened"),
        ("decode .", "is a folder"),
        ("decode a.cu8", "--rate"),
        ("decode a.cu8 --rate fast", "not a number"),
        ("decode a.cu8 --rate 0", "not above zero"),
        ("decode a.cu8 --rate 9k", "needs IQ at"),
        ("decode a.cu8 --rate 1M --link hrpt", "HRPT needs"),
        ("decode a.cu8 --rate 1M --satellite goes-16", "no satellite"),
        ("decode a.cu8 --rate 1M --start noon", "not a time"),
        ("decode a.cu8 --rate 1M --year 24", "year 24"),
        ("decode a.cu8 --rate 1M --set gain", "NAME=VALUE"),
        ("decode a.cu8 --rate 1M --set gain=1", "tirosdr settings"),
        ("decode a.cu8 --rate 1M --set fm.threshold_db=99", "outside"),
        ("decode a.cu8 --rate 1M -o a.cu8/out", "not a writable folder"),
        ("simulate a.cu8 --link dsb", "exists"),
        ("simulate b.mp4 --link dsb", "choose a format"),
        ("simulate b.cu8 --link apt --audio", "only as WAV"),
        ("simulate b.wav --link dsb --audio", "needs IQ"),
        ("simulate b.cu8 --link dsb --offset 90k", "leave the recorded band"),
        ("simulate b.cu8 --link dsb --fade 3", "colon"),
        ("simulate b.cu8 --link dsb --lose 1:-1", "negative"),
        ("simulate a.cu8/b.cu8 --link dsb", "Cannot write"),
        ("settings gac", "no link"),
    ],
)
def test_unusable_input_gets_a_reason_and_touches_nothing(line, message):
    Path("a.cu8").write_bytes(bytes(1000))
    assert message in tirosdr(line, status=2)
    assert [(path.name, path.stat().st_size) for path in Path().iterdir()] == [("a.cu8", 1000)]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_what_was_decoded(monkeypatch, stop):
    tirosdr("simulate a.cu8 --link dsb --seconds 120 --sent sent")
    usual, pending = signal.getsignal(stop), [stop]
    monkeypatch.setattr(progress, "status_text", lambda _: pending and signal.raise_signal(pending.pop()))
    assert "Stopped on request" in tirosdr("decode a.cu8 --rate 48k -o out")
    frames = Path("out/dsb.tip").read_bytes()
    assert 100 < report("out")["links"][0]["frames"] == len(frames) / 104 < 1000
    assert Path("sent").read_bytes().startswith(frames)
    assert signal.getsignal(stop) == usual


def test_a_preset_applies_to_its_own_link_and_set_overrules_it():
    tirosdr("simulate a.wav --link dsb --seconds 1 --offset 5k")
    Path("deaf.toml").write_text(
        "format_version = 1\n[dsb]\ncarrier.search_hz = 100\n[apt]\nfm.search_hz = 9"
    )
    tirosdr("decode a.wav --preset deaf.toml", status=1)
    assert "DSB from" in tirosdr("decode a.wav --preset deaf.toml --set carrier.search_hz=9k")
    assert "cannot be opened" in tirosdr("decode a.wav --preset missing.toml", status=2)


def test_settings_lists_names_units_and_ranges():
    output = tirosdr("settings")
    assert "frames.sync_tolerance=0.2  (0 to 0.3)" in output
    assert "video.bandwidth_hz=0  (300 to 10000 Hz, or 0 for automatic)" in output


def test_demo_replaces_its_own_results_but_not_a_real_pass(monkeypatch):
    whole = simulation.demo_pass
    monkeypatch.setattr(
        simulation,
        "demo_pass",
        lambda link: dataclasses.replace(whole(link), seconds=whole(link).seconds / 50),
    )
    tirosdr("demo -o out")
    listed = tirosdr("demo -o out").split("are:")[1].split()
    assert sorted(map(Path, listed)) == sorted(Path("out").glob("*/pictures/*.png"))
    assert {Path(name).parts[1] for name in listed} == {*live_links()}
    tirosdr("simulate a.wav --link dsb --seconds 1")
    tirosdr("decode a.wav -o out/dsb --overwrite")
    assert "earlier results" in tirosdr("demo -o out", status=2)
