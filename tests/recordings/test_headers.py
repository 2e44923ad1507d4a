"""Our header parsers, on sound headers of every shape and on damaged ones."""

import json
import struct
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from recordings import guess, reader
from recordings.errors import InputError
from recordings.metadata import Metadata
from recordings.text import hex_frame, lines
from tests.support import forms
from tests.support.forms import chunk, sigmf_meta, stored, tar, wav, ziq
from tests.support.signals import iq_of, noise, simulate
from tirosdr.pipeline.inputs.opening import open_input

IQ = 0.2 * noise(300)
TIME = datetime(2020, 1, 20, 1, 50, 24, tzinfo=UTC)
SOUND = {
    "wav": wav(IQ, 96e3, before=forms.binary_auxi(TIME, 137e6)),
    "rf64": wav(IQ, 96e3, "i3", rf64=True, extensible=True),
    "xml": wav(IQ, 96e3, before=forms.xml_auxi(TIME, 137e6, "utf-8")),
    "ziq": ziq(IQ, 96e3, "<i2", False),
    "packed ziq": ziq(IQ, 96e3, "i1", True),
    "sigmf": tar({"a.sigmf-meta": sigmf_meta("cf32_le", 96e3), "a.sigmf-data": IQ.tobytes()}),
    "gzip": forms.gz(wav(IQ, 96e3)),
    "zstd": forms.zstd(wav(IQ, 96e3)),
}
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.sampled_from([10**400, "../x", "cu8"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)
MANY = settings(max_examples=150)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("headers") / "a"

    def open_it(content):
        path.write_bytes(content)
        return reader.open_container(reader.open_source(path), "", Metadata(), Metadata())

    return open_it


def assert_is_refused_or_bounded(opened, content, max_samples):
    try:
        recording = opened(content)
        count = sum(map(len, recording.chunks())) if recording else 0
    except (InputError, OSError) as error:
        assert 0 < len(str(error)) < 500
    else:
        assert count <= max_samples


@MANY
@given(
    dtype=st.sampled_from(["u1", "<i2", "i3", "<i4", "<f4"]),
    rate_hz=st.integers(32_000, 20_000_000),
    extras=st.lists(
        st.tuples(st.sampled_from([b"JUNK", b"LIST", b"fact", b"bext"]), st.binary(max_size=40)), max_size=4
    ),
    split=st.integers(0, 4),
    extensible=st.booleans(),
    rf64=st.booleans(),
)
def test_any_sound_wav_gives_exactly_its_samples(opened, dtype, rate_hz, extras, split, extensible, rf64):
    before, after = (b"".join(chunk(*each) for each in part) for part in (extras[:split], extras[split:]))
    recording = opened(wav(IQ, rate_hz, dtype, before=before, after=after, extensible=extensible, rf64=rf64))
    assert (recording.rate_hz, recording.samples, recording.metadata.warnings) == (rate_hz, len(IQ), [])
    assert np.abs(np.concatenate([*recording.chunks()]) - IQ).max() < 1.5 / 2 ** min(
        8 * int(dtype[-1]) - 1, 23
    )


@MANY
@given(
    time=st.datetimes(datetime(1980, 1, 1), datetime(2090, 1, 1)).map(
        lambda time: time.replace(microsecond=0, tzinfo=UTC)
    ),
    frequency_hz=st.integers(10**6, 4 * 10**9),
    encoding=st.sampled_from([None, "utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    place=st.sampled_from(["before", "after"]),
)
def test_any_auxi_gives_its_time_and_tuning(opened, time, frequency_hz, encoding, place):
    auxi = forms.xml_auxi(time, frequency_hz, encoding) if encoding else forms.binary_auxi(time, frequency_hz)
    metadata = opened(wav(IQ, 96e3, **{place: auxi})).metadata
    assert (metadata.start, metadata.frequency_hz, metadata.origins["start"]) == (
        time,
        frequency_hz,
        "header",
    )


@pytest.mark.parametrize("name", SOUND)
@MANY
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 70) | st.integers(0, 700),
            st.sampled_from([b"\0", b"\xff", bytes(4), b"\xff" * 4]) | st.binary(max_size=8),
        ),
        max_size=4,
    ),
    length=st.none() | st.integers(1, 300),
)
def test_a_damaged_header_is_refused_or_read_within_the_file(opened, name, edits, length):
    content = bytearray(SOUND[name])
    for place, data in edits:
        content[place : place + len(data)] = data
    assert_is_refused_or_bounded(opened, bytes(content[:length]), 100 * len(content))


@MANY
@given(
    fields=st.dictionaries(
        st.sampled_from(["datatype", "sample_rate", "num_channels", "trailing_bytes", "description"]),
        JSON,
        max_size=2,
    ),
    captures=st.lists(
        st.dictionaries(
            st.sampled_from(["sample_start", "global_index", "header_bytes", "frequency", "datetime"]),
            JSON | st.integers(0, 400),
        ),
        max_size=3,
    ),
)
def test_any_sigmf_metadata_is_refused_or_read_within_limits(opened, fields, captures):
    meta = json.loads(sigmf_meta("cf32_le", 96e3, captures))
    meta["global"] |= {f"core:{key}": value for key, value in fields.items()}
    content = tar({"a.sigmf-meta": json.dumps(meta).encode(), "a.sigmf-data": IQ.tobytes()})
    assert_is_refused_or_bounded(opened, content, 2**26 + 8 * len(IQ))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wav(IQ, 96e3, before=b"JUNK\xf0\xff\xff\xff"), "limit of 16,777,216"),
        (wav(IQ, 96e3, after=b"auxi\xf0\xff\xff\x7f"), None),
        (wav(IQ, 96e3, before=chunk(b"JUNK", b"") * 2000), "past 1000 chunks"),
        (wav(IQ, 96e3, size=2**60, rf64=True), None),
        (wav(IQ, 6e8), "not possible"),
        (wav(IQ, 0), "not possible"),
        (wav(IQ, 96e3, channels=6), "6 channels"),
        (wav(IQ[:0], 96e3), "no samples"),
        (struct.pack("<4sBBQQ", b"ZIQ_", 0, 8, 10**6, 2**62), "limit of 16,777,216"),
        (struct.pack("<4sBBQQ", b"ZIQ_", 0, 8, 2**63, 0) + bytes(99), "not possible"),
        (b"ZIQ2" + bytes(99), "ZIQ2"),
        (tar({"a.sigmf-meta": b"[" * 100_000, "a.sigmf-data": b"12"}), "JSON cannot be read"),
        (tar({"notes.txt": b"12"}), "no whole SigMF"),
        (b"PK\3\4" + bytes(99), "ZIP archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_header_claims_takes_no_memory(opened, content, message):
    tracemalloc.start()
    try:
        if message:
            with pytest.raises(InputError, match=message):
                opened(content)
        else:
            assert len(IQ) <= opened(content).samples <= len(IQ) + 2
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dataset", ["../secret", "/secret", "..", "a\\b", 7])
def test_sigmf_cannot_name_a_file_elsewhere(tmp_path, dataset):
    (tmp_path / "secret").write_bytes(bytes(99))
    (path := tmp_path / "in/a.sigmf-meta").parent.mkdir()
    path.write_bytes(sigmf_meta("cu8", 96e3, dataset=dataset))
    with pytest.raises(InputError, match="same folder"):
        reader.open_sigmf_pair(path, Metadata(), Metadata())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_sigmf_metadata_as_editors_save_it(tmp_path, encoding):
    text = sigmf_meta("CU8", 96e3, description="NOAA 18 @").decode().replace(",", ",\r\n").replace("@", "à")
    (tmp_path / "A.SIGMF-META").write_bytes(text.encode(encoding))
    (tmp_path / "A.SIGMF-DATA").write_bytes(bytes(100))
    recording = open_input(tmp_path / "A.SIGMF-DATA")
    assert (recording.rate_hz, recording.samples, recording.metadata.satellite) == (96e3, 50, "noaa-18")


@given(
    st.binary(min_size=8, max_size=8),
    st.sampled_from([" ", ",", "\t", "; ", " 0x"]),
    st.sampled_from(["", "1.5i", "12"]),
)
def test_any_line_of_hex(data, separator, lead):
    assert hex_frame(lead + "".join(f"{separator}{byte:02X}" for byte in data), 8) == data
    assert hex_frame(f"1.5 {data[:7].hex(' ')}", 8) is None


@given(
    st.lists(st.text("ab é", max_size=5), max_size=9),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 9),
)
def test_lines_do_not_depend_on_blocks(expected, end, size):
    data = "".join(line + end for line in expected).encode("utf-16")
    assert [*lines((data[n : n + size] for n in range(0, len(data), size)), "utf-16")] == expected


SIGNALS = {"noise": noise(20_000) / 2**0.5, "clean": 4 * iq_of(simulate("apt", 0.4, snr_db=40))}


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("level", [0.02, 0.1, 0.3, 0.9])
@pytest.mark.parametrize(
    ("name", "dtype"), [("cu8", "u1"), ("cs8", "i1"), ("cs16", "<i2"), ("cs32", "<i4"), ("cf32", "<f4")]
)
@pytest.mark.parametrize("radio_bits", [8, 12, 24])
def test_the_format_shows_in_the_content(tmp_path, signal, level, name, dtype, radio_bits):
    steps = 2 ** (radio_bits - 1)
    iq = np.round((min(level, 0.9 if signal == "clean" else 0.4) * SIGNALS[signal] + 0.01) * steps) / steps
    (tmp_path / "a").write_bytes(bytes(200_000) + stored(iq, dtype))
    assert guess.likeliest(guess.bits_per_byte(reader.open_source(tmp_path / "a"))) == name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dsb/noaa15-iq-50k.wav", "cs16"),
        ("apt/apt-iq-192k.wav", "cs16"),
        ("formats/float32-iq.wav", "cf32"),
        ("formats/SDRSharp_20201101_091018Z_401606000Hz_IQ.wav", "cs16"),
        ("hrpt/synthetic_2400000SPS_6dB.cu8", "cu8"),
        ("apt/gqrx_20181222_203941_137100000.flac", None),
    ],
)
def test_the_format_of_samples_from_elsewhere(samples, name, expected):
    assert guess.likeliest(guess.bits_per_byte(reader.open_source(samples / name))) == expected
