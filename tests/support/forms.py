"""Files as other programs write them, made here from their descriptions and not by our own writers."""

import gzip
import io
import json
import struct
import tarfile

import numpy as np
import zstandard

PCM_GUID = bytes.fromhex("000000001000800000aa00389b71")


def values_of(samples):
    return samples.astype(np.complex64).view(np.float32) if samples.dtype.kind == "c" else samples.ravel()


def stored(samples, dtype):
    """``dtype`` is NumPy's, or ``i3`` for 24 bits."""
    values = values_of(samples).astype(float)
    if "f" in dtype:
        return values.astype(dtype).tobytes()
    bits = 8 * int(dtype[-1])
    whole = np.rint(values * 2 ** (bits - 1) - 0.5 * ("u" in dtype)).clip(
        -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    )
    if bits == 24:
        return whole.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    return (whole + 2 ** (bits - 1) * ("u" in dtype)).astype(dtype).tobytes()


def chunk(name, data, pad=True):
    return name + struct.pack("<I", len(data)) + data + b"\0" * (pad and len(data) % 2)


def wav_header(rate_hz, dtype, size, *, channels=2, extensible=False, rf64=False, before=b"", extra=b""):
    width, coding = int(dtype[-1]), 3 if "f" in dtype else 1
    fields = (channels, int(rate_hz), int(rate_hz) * channels * width, channels * width, 8 * width)
    fmt = struct.pack("<HHIIHH", 0xFFFE if extensible else coding, *fields) + extra
    if extensible:
        fmt += struct.pack("<HHIH", 22, 8 * width, 3, coding) + PCM_GUID
    body = chunk(b"fmt ", fmt) + before + b"data"
    if rf64:
        ds64 = chunk(
            b"ds64", struct.pack("<QQQI", size + len(body) + 44, size, size // (channels * width), 0)
        )
        return b"RF64\xff\xff\xff\xffWAVE" + ds64 + body + b"\xff" * 4
    return (
        b"RIFF"
        + struct.pack("<I", (size + len(body) + 8) % 2**32)
        + b"WAVE"
        + body
        + struct.pack("<I", size % 2**32)
    )


def wav(samples, rate_hz, dtype="<i2", *, size=None, after=b"", **options):
    data = stored(samples, dtype)
    return wav_header(rate_hz, dtype, len(data) if size is None else size, **options) + data + after


def binary_auxi(time, frequency_hz):
    moment = struct.pack("<8H", time.year, time.month, 0, time.day, time.hour, time.minute, time.second, 0)
    return chunk(b"auxi", (2 * moment + struct.pack("<I", int(frequency_hz))).ljust(164, b"\0"))


def xml_auxi(time, frequency_hz, encoding="utf-16-le"):
    text = (
        f'<?xml version="1.0"?><SDR-XML-Root><Definition CurrentTimeUTC="{time:%d-%m-%Y %H:%M:%S}" '
        f'Filename="é.wav" RadioCenterFreq="{frequency_hz:.0f}" '
        f'UTCSeconds="{time.timestamp():.0f}"/></SDR-XML-Root>'
    )
    return chunk(b"auxi", text.encode(encoding))


def ziq(samples, rate_hz, dtype, compressed, note=b"{}"):
    data = stored(samples, dtype)
    header = struct.pack("<4sBBQQ", b"ZIQ_", compressed, 8 * int(dtype[-1]), int(rate_hz), len(note))
    return header + note + (zstd(data) if compressed else data)


def sigmf_meta(datatype, rate_hz, captures=({},), **fields):
    def core(values):
        return {f"core:{key}": value for key, value in values.items()}

    return json.dumps(
        {
            "global": core({"datatype": datatype, "sample_rate": rate_hz, "version": "1.2.0", **fields}),
            "captures": [core({"sample_start": 0, **capture}) for capture in captures],
        }
    ).encode()


def tar(members):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as file:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            file.addfile(member, io.BytesIO(data))
    return archive.getvalue()


def gz(data):
    return gzip.compress(data, 1)


def zstd(data):
    return zstandard.compress(data, 1)


def hex_lines(frames, separator=" "):
    return [f"{n / 10:.5f} {frame.tobytes().hex(separator).upper()} " for n, frame in enumerate(frames)]
