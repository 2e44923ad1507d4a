"""Soft symbols, bits, frames and our own results as input."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

import tirosdr
from tests.support.forms import gz, hex_lines
from tests.support.noaa import NOAA_19
from tests.support.signals import save, simulate

SENT = {
    "hrpt": np.array([NOAA_19.hrpt_frame(number) for number in range(6)]),
    "dsb": np.array([NOAA_19.tip_frame(number) for number in range(310, 340)]),
}
HRPT, TIP = SENT.values()
RANDOM = np.random.default_rng(0)


def bits_of(frames):
    return (
        np.unpackbits(frames.astype(">u2").view(np.uint8))
        .reshape(-1, 16)[:, 6 if frames is HRPT else 8 :]
        .ravel()
    )


def in_noise(frames, invert=False):
    return np.concatenate([RANDOM.integers(0, 2, 333), bits_of(frames) ^ invert, RANDOM.integers(0, 2, 99)])


def soft(bits):
    return ((2 * bits - 1) * 100 + RANDOM.normal(0, 12, len(bits))).clip(-127, 127).astype(np.int8).tobytes()


def hpt(frames):
    return np.pad(np.packbits(bits_of(frames).reshape(len(frames), -1), axis=1), ((0, 0), (0, 1))).tobytes()


LITTLE, BIG, TEXT = HRPT.astype("<u2").tobytes(), HRPT.astype(">u2").tobytes(), hex_lines(TIP)
FILES = {
    **{
        f"{order}.{name}": ("hrpt", data)
        for name in ("raw16", "hrp", "HMF", "dat")
        for order, data in (("little", LITTLE), ("big", BIG))
    },
    "a.hpt": ("hrpt", hpt(HRPT)),
    "hrpt16_NOAA-19_21-JUN-2024_09:30:00.000_12345": ("hrpt", BIG),
    "a.raw16.gz": ("hrpt", gz(LITTLE)),
    "header and half a frame.raw16": ("hrpt", b"\1" * 513 + LITTLE + LITTLE[:9999]),
    "a.tip": ("dsb", TIP.tobytes()),
    "starts in a frame.tip": ("dsb", TIP.tobytes()[-50:] + TIP.tobytes()),
    "zeros after a crash.tip": ("dsb", TIP.tobytes() + bytes(4096)),
    **{
        f"{link}.{name}": (link, soft(in_noise(frames)))
        for link, frames in SENT.items()
        for name in ("soft", "s", "dat")
    },
    **{f"{link} inverted.soft": (link, soft(in_noise(frames, True))) for link, frames in SENT.items()},
    **{f"{link}.bin": (link, np.packbits(in_noise(frames)).tobytes()) for link, frames in SENT.items()},
    "minorframes_1.txt": ("dsb", "\n".join(TEXT).encode()),
    **{
        f"{encoding}.txt": ("dsb", "\r\n".join(TEXT).encode(encoding))
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "lower case.TXT": ("dsb", "\r".join(TEXT).lower().encode()),
    "title and blank lines.txt": ("dsb", "\n\n".join(["Trames reçues, NOAA-19", *TEXT, ""]).encode("cp1252")),
    "spreadsheet.csv": ("dsb", "\n".join([";".join(line.split()) for line in TEXT] + [";;;"]).encode()),
    "unbroken.hex": ("dsb", "\n".join(frame.tobytes().hex() for frame in TIP).encode()),
    "a.txt.gz": ("dsb", gz("\n".join(TEXT).encode())),
}


def decode(folder, name, content, *arguments, **options):
    (folder / name).write_bytes(content)
    return tirosdr.decode(folder / name, *arguments, **options)


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_frames(tmp_path, name):
    link, content = FILES[name]
    result = decode(tmp_path, name, content, year=2024)
    assert [*result.links] == [link]
    assert np.array_equal(result.links[link].frames, SENT[link])
    assert (result.links[link].satellite, result.links[link].start.minute) == ("noaa-19", 30)
    assert bool(result.report["warnings"]) == name.startswith(("header", "starts", "zeros"))


@pytest.mark.parametrize("damaged", [[0], [3, 4], [29], [0, 1, 28, 29]])
def test_frames_with_broken_syncs_stay(tmp_path, damaged):
    frames = TIP.copy()
    frames[damaged, :2] = 0x1D
    result = decode(tmp_path, "a.tip", frames.tobytes())
    assert np.array_equal(result.links["dsb"].frames, frames)
    assert result.report["links"][0]["frames_in_sync"] == 30 - len(damaged)


def test_lost_bytes_cost_one_frame_and_lost_frames_are_gaps(tmp_path):
    data = np.delete(TIP, [20, 21], axis=0).tobytes()
    decoded = decode(tmp_path, "a.tip", data[:1090] + data[1097:]).links["dsb"]
    assert [*decoded.rows] == [*range(20), *range(22, 30)]
    assert np.array_equal(np.delete(decoded.frames, 10, axis=0), np.delete(TIP, [10, 20, 21], axis=0))


def test_a_bad_line_of_hex_is_named(tmp_path):
    result = decode(tmp_path, "a.txt", "\n".join([*TEXT[:4], TEXT[4][:-9], *TEXT[5:]]).encode())
    assert len(result.links["dsb"].frames) == 29
    assert "first is line 5" in result.report["warnings"][0]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(("name", "link"), [("a.raw16", "hrpt"), ("a.tip", "dsb")])
def test_very_few_frames(tmp_path, name, link, count):
    result = decode(tmp_path, name, SENT[link][:count].tobytes(), tmp_path / "out")
    assert result.report["links"][0]["frames"] == count
    assert any(file.parent.name == "pictures" for file in result.files)


@pytest.mark.parametrize("name", ["a.raw16", "a.hpt", "a.tip", "a.soft", "a.bin"])
def test_noise_is_not_frames(tmp_path, name):
    result = decode(tmp_path, name, np.random.default_rng(1).bytes(300_000), tmp_path / "out")
    assert (result.links, (tmp_path / "out").exists()) == ({}, False)
    assert "no sync" in result.report["warnings"][-1]


def test_time_codes_cannot_claim_an_endless_image(tmp_path):
    frames = np.array([NOAA_19.hrpt_frame(3000 * jump + n) for jump in range(8) for n in range(4)])
    assert decode(tmp_path, "a.raw16", frames.tobytes()).links["hrpt"].rows[-1] < 3700


def test_a_picture_that_is_not_apt(tmp_path):
    Image.fromarray(RANDOM.integers(0, 256, (300, 2080), np.uint8)).save(tmp_path / "a.png")
    assert tirosdr.decode(tmp_path / "a.png").links == {}
    Image.new("L", (2048, 9)).save(tmp_path / "a.png")
    with pytest.raises(tirosdr.InputError, match="2,048 by 9"):
        tirosdr.decode(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("link", "seconds", "snr_db", "saved"),
    [("hrpt", 1.5, 3, "hrpt.raw16"), ("dsb", 34, 2, "dsb.tip"), ("apt", 8, 9, "apt.png")],
)
def test_our_results_decode_to_themselves_and_remember_the_year(tmp_path, link, seconds, snr_db, saved):
    recording = save(simulate(link, seconds, snr_db=snr_db), tmp_path)
    first = tirosdr.decode(recording, tmp_path / "first", satellite="noaa-19", start=NOAA_19.start)
    for number, name in enumerate(["", "report.json", saved]):
        again = tirosdr.decode(tmp_path / "first" / name, tmp_path / str(number))
        for file in first.files:
            if file.parent.name == "first" and file.name != "report.json":
                assert (tmp_path / str(number) / file.name).read_bytes() == file.read_bytes()
        assert again.links[link].satellite == "noaa-19"
        assert abs(again.links[link].start - first.links[link].start).total_seconds() < 1e-3


def test_tip_from_hrpt_and_reports_that_cannot_be_used(tmp_path):
    decode(tmp_path, "a.raw16", LITTLE, out := tmp_path / "out", year=2024)
    assert tirosdr.decode(out / "hrpt.tip").links["dsb"].start == NOAA_19.start
    report = json.loads((out / "report.json").read_text())
    shutil.copy(out / "hrpt.raw16", tmp_path)
    for change, message in [
        ({"format_version": 99}, "later tirosdr"),
        ({"links": [report["links"][0] | {"folder": ".."}]}, "not a report"),
        ({"links": 7}, "not a report"),
    ]:
        (out / "report.json").write_text(json.dumps(report | change))
        with pytest.raises(tirosdr.InputError, match=message):
            tirosdr.decode(out)
        assert len(tirosdr.decode(out / "hrpt.raw16").links["hrpt"].frames) == 6


def test_real_hex_text_and_the_independent_frames(samples):
    entry = tirosdr.decode(samples / "dsb/noaa18-minor-frames.txt").report["links"][0]
    assert (entry["satellite"], entry["tip"]) == ("noaa-18", {"frames": 6195, "parity_ok": 4507})
    assert len(tirosdr.decode(samples / "hrpt/synthetic.sent.raw16").links["hrpt"].frames) == 9
