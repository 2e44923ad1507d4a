"""Bad input, bad luck and several inputs at once, on the command line."""

import errno
import json
import os
import resource
import shlex
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support import forms
from tests.support.commands import report, start, tirosdr
from tests.support.signals import iq_of, noise, sent_by, simulate
from tirosdr.products import files

pytestmark = pytest.mark.usefixtures("in_empty_folder")

BEACON = simulate("dsb", 3)
WAV, SENT = forms.wav(iq_of(BEACON), 48e3), sent_by(BEACON)[1:30].tobytes()
NOISE = 0.1 * noise(200_000)


def hump():
    return NOISE + np.convolve(noise(len(NOISE), 1), np.hanning(40) / 40, "same") * 1j ** np.arange(
        len(NOISE)
    )


@pytest.mark.parametrize(
    ("name", "make", "flags", "status", "words"),
    [
        ("a.wav", lambda: b"", "", 2, "is empty"),
        ("a.cu8.gz", lambda: forms.gz(b""), "", 2, "is empty"),
        ("a.cu8.gz", lambda: b"\x1f\x8b\x08 and no more", "", 2, "gzip data"),
        ("a.wav", lambda: b"<html>404 Not Found</html>\n", "", 2, "is text"),
        ("a.cu8", lambda: "Grüße\r\n".encode("utf-16") * 99, "--rate 1M", 2, "is text"),
        ("a.wav", lambda: WAV[:30], "", 2, "is damaged"),
        ("a.flac", lambda: b"fLaC" + bytes(999), "", 2, "cannot be read as sound"),
        ("a.png", lambda: b"\x89PNG\r\n\x1a\n" + bytes(99), "", 2, "as a PNG"),
        ("a.sigmf-meta", lambda: forms.sigmf_meta("cu8", 1e6), "", 2, "Put a.sigmf-data beside it"),
        ("a.dat", lambda: np.random.default_rng(0).bytes(99_999), "", 2, "Give --format"),
        ("a.cs16", lambda: forms.stored(NOISE, "<i2"), "", 2, "Give it with --rate"),
        ("a.wav", lambda: forms.wav(NOISE, 24e3), "", 2, "DSB needs IQ at 32,000 Hz or more"),
        ("a.wav", lambda: forms.wav(NOISE.real, 4000, channels=1), "", 2, "APT needs audio at 8,000"),
        ("a.wav", lambda: forms.wav(0 * NOISE, 96e3), "", 1, "silent"),
        ("a.wav", lambda: forms.wav(0 * NOISE, 11_025, "u1", channels=1), "", 1, "silent"),
        ("a.cf32", lambda: b"\xff" * 800_000, "--rate 3M", 1, "silent"),
        ("a.cu8", lambda: b"\x7f\x80" * 400_000, "--rate 1M", 1, "silent"),
        ("a.wav", lambda: forms.wav(NOISE, 96e3), "", 1, "only noise"),
        ("a.wav", lambda: forms.wav(NOISE[:3], 96e3), "", 1, "too short"),
        ("a.wav", lambda: forms.wav(hump(), 96e3), "", 1, "is at +24"),
        ("a_433MHz.wav", lambda: forms.wav(NOISE, 96e3), "", 1, "tuned to 433 MHz"),
        (
            "a.wav",
            lambda: forms.wav(
                NOISE.real + 0.5 * np.sin(np.arange(len(NOISE)) * np.pi / 10), 48e3, channels=1
            ),
            "",
            1,
            "never came into sync",
        ),
        ("a.wav", lambda: forms.wav(iq_of(simulate("apt", 5, snr_db=-8)), 48e3), "", 1, "too weak"),
        (
            "a.wav",
            lambda: forms.wav(iq_of(simulate("hrpt", 0.8, 1.024e6)), 1.024e6),
            "",
            1,
            "rate is too low",
        ),
        ("a.wav", lambda: WAV, "--rate 64k", 1, "Try --rate 48000"),
        ("a.wav", lambda: WAV, "--link apt", 1, "It holds DSB. Leave out --link"),
        ("a.iq", lambda: WAV[44:], "--rate 48k --format cf32", 1, "Try --format cs16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_its_cause_and_leaves_nothing(name, make, flags, status, words):
    Path(name).write_bytes(make())
    output = tirosdr(f"decode {name} {flags}", status)
    assert words in output
    assert name in output
    assert os.listdir() == [name]  # noqa: PTH208


@pytest.mark.parametrize(
    ("link", "periods", "frames"),
    [
        ("hrpt", 0, 0),
        ("hrpt", 1, 1),
        ("hrpt", 3, 3),
        ("dsb", 0, 0),
        ("dsb", 1, 0),
        ("dsb", 3, 3),
        ("apt", 0, 0),
        ("apt", 1, 1),
        ("apt", 3, 3),
    ],
)
def test_very_short_passes(link, periods, frames):
    """One beacon frame's 20 bits of sync cannot be told from chance."""
    period_s = {"hrpt": 1 / 6, "dsb": 0.1, "apt": 0.5}[link]
    simulation = simulate(link, (periods + 0.5) * period_s, lead_s=0.7 * period_s)
    Path("a.wav").write_bytes(forms.wav(iq_of(simulation), simulation.rate_hz))
    tirosdr("decode a.wav -o out", status=0 if frames else 1)
    assert (report("out")["links"][0]["frames"] if Path("out").exists() else 0) == frames


def test_inputs_are_never_replaced():
    Path("a.wav").write_bytes(WAV)
    tirosdr("decode a.wav -o out")
    Path("link.tip").symlink_to("out/dsb.tip")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for name in ("out/dsb.tip", "link.tip", "out", "out/report.json"):
        assert "is an input" in tirosdr(f"decode {name} -o out --overwrite", status=2)
    assert "name of its own" in tirosdr("info a.wav --waterfall a.wav --overwrite", status=2)
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


@pytest.mark.parametrize(
    "name", ["\x1b[2J\x1b]0;x\a.wav", "[red]{0}%s$(x)\n\u202e.wav", "-..\udcff.wav", "é" * 125 + ".wav"]
)
def test_names_stay_text(name):
    Path(name).write_bytes(WAV)
    quoted = shlex.quote(name)
    output = (
        tirosdr(f"decode -- {quoted}")
        + tirosdr(f"info -- {quoted}")
        + tirosdr(f"info -- {quoted}x", status=2)
    )
    assert all(line.isprintable() for line in output.split("\n"))
    (made,) = Path().glob("*-decoded")
    assert made.name.isprintable()
    assert report(made)["input"]["name"] == name


def test_header_text_stays_text():
    Path("a.sigmf").write_bytes(
        forms.tar({"../a.sigmf-meta": forms.sigmf_meta("\x1b[31m", 48e3), "../a.sigmf-data": b"12"})
    )
    assert "'\\x1b[31m' is not known" in tirosdr("decode a.sigmf", status=2)
    assert not Path("../a.sigmf-data").exists()


def test_a_disk_that_fills_keeps_whole_frames_and_a_true_report():
    simulation = simulate("hrpt", 2)
    Path("a.wav").write_bytes(forms.wav(iq_of(simulation), 2.4e6))
    tirosdr("decode a.wav -o warm --frames-only")
    process = start(
        "decode a.wav -o out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000)),
    )
    errors = process.communicate()[1].decode()
    assert (process.returncode, "Traceback" in errors) == (2, False)
    assert "Cannot write out/hrpt.raw16" in errors
    count = report("out")["links"][0]["frames"]
    assert 4 <= count <= 6
    assert Path("out/hrpt.raw16").read_bytes() == sent_by(simulation)[1 : 1 + count].tobytes()
    assert "Not everything could be written" in report("out")["warnings"][-1]


def test_a_picture_that_does_not_fit_is_not_left_half_written(monkeypatch):
    def fill(file, **_):
        file.write(b"\x89PNG")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "save_png", fill)
    Path("a.wav").write_bytes(WAV)
    assert "Free some space" in tirosdr("decode a.wav -o out", status=2)
    assert {path.suffix for path in Path("out").rglob("*") if path.is_file()} == {".tip", ".json", ".csv"}
    assert (Path("out/dsb.tip").read_bytes(), report("out")["links"][0]["frames"]) == (SENT, 29)


def wait_for(path, process):
    while not (path.exists() and path.stat().st_size):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stalled_pipe_can_be_stopped(stop):
    simulation = simulate("dsb", 12)
    with start("decode - --format cs16 --rate 48k -o out") as process:
        process.stdin.write(forms.stored(iq_of(simulation), "<i2"))
        process.stdin.flush()
        wait_for(Path("out/dsb.tip"), process)
        process.send_signal(stop)
        assert process.wait() == (-stop if stop == signal.SIGKILL else 0)
    assert sent_by(simulation)[1:].tobytes().startswith(Path("out/dsb.tip").read_bytes())
    assert ("did not finish" if stop == signal.SIGKILL else "Stopped on request") in report("out")[
        "warnings"
    ][0]
    assert "DSB from NOAA-19" in tirosdr("decode out")


def test_several_inputs_get_a_folder_each_and_a_bad_one_stops_nothing():
    files = {
        "x/a.wav": WAV,
        "bad.wav": b"",
        "y/A.wav": WAV,
        "noise.wav": forms.wav(NOISE, 96e3),
        "b.sigmf-meta": forms.sigmf_meta("ci16_le", 48e3),
        "b.sigmf-data": WAV[44:],
    }
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
    output = tirosdr(f"decode {' '.join(files)} x/a.wav -o out", status=2)
    assert "5 inputs: 3 decoded, 1 with nothing found, 1 unusable." in output
    assert "bad.wav is empty" in output
    assert {path.name: (path / "dsb.tip").read_bytes() for path in Path("out").iterdir()} == dict.fromkeys(
        ("a", "A-2", "b"), SENT
    )


def test_ctrl_c_among_several_inputs_keeps_what_is_under_way():
    os.mkfifo("slow_48ksps.cs16")
    Path("a.wav").write_bytes(WAV)
    with (
        start(
            "decode slow_48ksps.cs16 a.wav --format cs16 --rate 48k -o out", start_new_session=True
        ) as process,
        Path("slow_48ksps.cs16").open("wb") as pipe,
    ):
        pipe.write(forms.stored(iq_of(simulate("dsb", 12)), "<i2"))
        pipe.flush()
        wait_for(Path("out/slow_48ksps/dsb.tip"), process)
        os.killpg(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert report("out/slow_48ksps")["links"][0]["frames"] > 100


def test_info_shows_each_fact_with_its_origin_and_saves_a_waterfall():
    name = "baseband_137750000Hz_11-30-31_21-06-2024.wav"
    Path(name).write_bytes(forms.wav(iq_of(simulate("dsb", 2, 250e3, offset_hz=20e3, lead_s=31.04)), 250e3))
    lines = [
        " ".join(line.split())
        for line in tirosdr(f"info {name} --time-zone europe/paris --waterfall w.png").splitlines()
    ]
    assert set(lines) >= {
        "Holds IQ from the content",
        "Sample rate 250 kHz from the header",
        "Frequency 137.75 MHz from the file's name",
        "Start 2024-06-21 09:30:31 UTC from the file's name",
        "Satellite NOAA-19 from the frames",
        "Year 2024 from the file's name",
        "Carrier +20 kHz to +20 kHz from the signal",
    }
    assert sorted(path.name for path in Path().iterdir()) == [name, "w.png"]
    brightness = np.array(Image.open("w.png").convert("L"))[100:500, 72:1096].mean(axis=0)
    assert (brightness.argmax() - 512) * 250e3 / 1024 == pytest.approx(20e3, abs=300)
    assert "--overwrite" in tirosdr(f"info {name} --waterfall w.png", status=2)
    assert "no time zone" in tirosdr(f"info {name} --time-zone Mars/Olympus", status=2)
    output = tirosdr(f"info {name} --json --time-zone UTC-03:30")
    assert json.loads(output[output.index("{") :])["input"]["start"] == "2024-06-21T15:00:31.000Z"
