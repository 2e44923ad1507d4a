import threading

import numpy as np
import pytest
import soundfile

from recordings.errors import InputError
from recordings.metadata import Metadata
from recordings.prefetch import prefetch
from recordings.recording import Recording
from recordings.writer import write_recording
from tests.support.signals import noise
from tirosdr.pipeline.inputs import open_input
from tirosdr.pipeline.inputs.opening import given_metadata


def open_recording(path, rate_hz=None, sample_format=None, frequency_hz=None):
    return open_input(
        path, given_metadata(rate_hz=rate_hz, sample_format=sample_format, frequency_hz=frequency_hz)
    )


def samples_of(recording):
    return np.concatenate([*recording.chunks()])


@pytest.mark.parametrize(
    ("extension", "stored", "expected"),
    [
        ("cu8", "ff00", (127.5 - 127.5j) / 128),
        ("CS8", "40c0", 0.5 - 0.5j),
        ("cs16", "004000e0", 0.5 - 0.25j),
        ("cs32", "00000040000000e0", 0.5 - 0.25j),
        ("cf32", "0000803f000000c0", 1 - 2j),
    ],
)
def test_bytes_mean_what_recorders_mean_and_half_a_sample_is_dropped(tmp_path, extension, stored, expected):
    path = tmp_path / f"a.{extension}"
    path.write_bytes(bytes.fromhex(stored + "7f"))
    assert list(samples_of(open_recording(path, 1e6))) == [expected]


@pytest.mark.parametrize(
    ("name", "step"), [("cu8", 2**-7), ("cs8", 2**-7), ("cs16", 2**-15), ("cf32", 0), ("wav", 2**-14)]
)
def test_what_is_written_reads_back(tmp_path, name, step):
    iq, path = 0.15 * noise(300_000), tmp_path / f"a_48ksps.{name}"
    write_recording(
        path, name, Recording("", Metadata(rate_hz=48e3), False, len(iq), lambda: iter([iq[:7], iq[7:]]))
    )
    recording = open_recording(path)
    assert (recording.rate_hz, recording.samples, recording.audio) == (48e3, len(iq), False)
    assert np.abs(samples_of(recording) - iq).max() <= step


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -0.5)])
def test_two_channels_of_one_signal_are_audio(tmp_path, gains):
    audio = 0.1 * noise(5000).real
    soundfile.write(tmp_path / "a.wav", np.outer(audio, gains), 48_000, "FLOAT")
    recording = open_recording(tmp_path / "a.wav")
    assert recording.audio
    assert np.array_equal(samples_of(recording), audio)


def test_options_override_the_name_and_the_origins_say_so(tmp_path):
    path = tmp_path / "a_2400000SPS.cu8"
    path.write_bytes(bytes(8))
    assert open_recording(path).metadata.origins == {"format": "name", "rate_hz": "name"}
    recording = open_recording(path, 3e6, "cs16", 1698e6)
    assert (recording.rate_hz, recording.samples, recording.metadata.frequency_hz) == (3e6, 2, 1698e6)
    assert set(recording.metadata.origins.values()) == {"option"}


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.cu8", None, {}, "cannot be opened"),
        ("a.cu8", b"", {}, "is empty"),
        ("a.cu8", b"\0\1", {}, "--rate"),
        ("a.cs16", b"\0\1", {"rate_hz": 1e6}, "no samples"),
        ("a.cu8", b"\0\1", {"rate_hz": 1e12}, "not possible"),
        ("a.cu8", b"12", {"sample_format": "cs9"}, "no format 'cs9'"),
        ("a.wav", b"\0not a sound", {}, "--format and --rate"),
    ],
)
def test_unusable_files_are_refused_with_a_reason(tmp_path, name, content, options, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name, **options)


def test_prefetch_keeps_the_order_and_raises_in_the_reader():
    def items():
        yield from ((n, threading.current_thread()) for n in range(20))
        raise OSError("gone")

    seen = []
    with pytest.raises(OSError, match="gone"):
        seen.extend(prefetch(items()))
    assert [n for n, _ in seen] == [*range(20)]
    assert seen[0][1] is not threading.current_thread()
