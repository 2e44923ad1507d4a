"""WAV and RF64 headers, as recorders really leave them."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from recordings.metadata import YEARS, Metadata, possible_frequency_hz
from recordings.raw import SampleFormat, SampleLayout
from recordings.source import MAX_METADATA_BYTES, Source

_ATTRIBUTE = re.compile(
    r"""\b(RadioCenterFreq|UTCSeconds|CurrentTimeUTC)\s{0,9}=\s{0,9}["']([^"']{1,40})["']"""
)
MAX_CHUNKS = 1000
WRAP = 1 << 32
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE


def auxi_metadata(chunk: bytes) -> Metadata:
    """Read an ``auxi`` chunk, and leave out any value that makes no sense."""
    text = chunk.replace(b"\0", b"").decode("latin-1")  # The same for UTF-8 and UTF-16, as far as we read it.
    start, frequency_hz = (
        _from_xml(text) if text.lstrip("ÿþï»¿ \r\n").startswith("<") else _from_structure(chunk)
    )
    start = start if start and start.year in YEARS else None
    return Metadata.from_origin("header", start=start, frequency_hz=possible_frequency_hz(frequency_hz))


def _from_structure(chunk: bytes) -> tuple[datetime | None, float | None]:
    if len(chunk) < 36:
        return None, None
    year, month, _, day, hour, minute, second, ms, frequency_hz = struct.unpack_from("<8H16xI", chunk)
    try:
        return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC), frequency_hz
    except ValueError:
        return None, frequency_hz


def _from_xml(text: str) -> tuple[datetime | None, float | None]:
    """Read three attributes without an XML parser, so that no entity is ever expanded."""
    values = dict(_ATTRIBUTE.findall(text))
    start = frequency_hz = None
    with suppress(KeyError, ValueError):
        frequency_hz = float(values["RadioCenterFreq"])
    with suppress(KeyError, ValueError):
        start = datetime.strptime(values["CurrentTimeUTC"], "%d-%m-%Y %H:%M:%S").replace(tzinfo=UTC)
    with suppress(KeyError, ValueError, OverflowError):
        start = start or datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(values["UTCSeconds"]))
    return start, frequency_hz


class _Chunk(NamedTuple):
    name: bytes
    offset: int
    size: int


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(source: Source) -> tuple[SampleLayout | None, Metadata]:
    """Read the header. The layout is None if the samples are coded, as by ADPCM."""
    chunks = {chunk.name: chunk for chunk in _header_chunks(source)}
    if b"fmt " not in chunks:
        raise source.damaged("its WAV header does not describe the samples")
    data = chunks[b"data"]
    declared = data.size
    if b"ds64" in chunks and declared == WRAP - 1:
        declared = int.from_bytes(source.read(chunks[b"ds64"].offset + 8, 8), "little")
    size, trailing, warnings = _true_size(source, data.offset, declared)
    chunks = {chunk.name: chunk for chunk in trailing} | chunks

    stored, channels, rate_hz = _describe(source, chunks[b"fmt "])
    metadata = Metadata.from_origin("header", format="wav", rate_hz=rate_hz).warning(*warnings)
    if auxi := chunks.get(b"auxi"):
        metadata = metadata.over(auxi_metadata(source.metadata(auxi.offset, auxi.size, "its auxi chunk")))
    return SampleLayout.of(source, stored, channels, data.offset, size) if stored else None, metadata


def _header_chunks(source: Source) -> Iterator[_Chunk]:
    """List the chunks up to the data chunk, which is the last."""
    for chunk in _walk(source, 12):
        yield chunk
        if chunk.name == b"data":
            return
        if chunk.offset + chunk.size > MAX_METADATA_BYTES:
            raise source.damaged(f"its WAV header claims more than the limit of {MAX_METADATA_BYTES:,} bytes")
    raise source.damaged(f"its WAV header ends, or goes on past {MAX_CHUNKS} chunks, before any samples")


def _walk(source: Source, offset: int) -> Iterator[_Chunk]:
    for _ in range(MAX_CHUNKS):
        header = source.read(offset, 8)
        if offset % 2 and header[:1] == b"\0":  # Odd sizes are padded, though not by every writer.
            header, offset = header[1:] + source.read(offset + 8, 1), offset + 1
        if len(header) < 8:
            return
        name, size = struct.unpack("<4sI", header)
        yield _Chunk(name, offset + 8, size)
        offset += 8 + size


def _true_size(source: Source, offset: int, declared: int) -> tuple[int | None, list[_Chunk], list[str]]:
    """Return the data's size, the chunks after it, and a warning. Only whole chunks may follow the data."""
    if source.size is None:
        return None, [], []
    left = source.size - offset
    if declared <= left:
        size = declared + (left - declared) // WRAP * WRAP
        trailing = [*_walk(source, offset + size)]
        end = trailing[-1].offset + trailing[-1].size if trailing else offset + size
        if 0 <= source.size - end <= 1 and all(_is_name(chunk.name) for chunk in trailing):
            wrapped = "The WAV header's size has wrapped past 4 GiB. The whole file was read."
            return size, trailing, [wrapped] * (size != declared)
    cause = "was cut short" if left < declared < WRAP - 1 else "was not closed properly"
    return left, [], [f"The WAV header's size is wrong, as if the file {cause}. It was read to its end."]


def _is_name(name: bytes) -> bool:
    return all(32 <= letter < 127 for letter in name)


def _describe(source: Source, chunk: _Chunk) -> tuple[SampleFormat | None, int, float]:
    fields = source.read(chunk.offset, min(chunk.size, 26))
    if len(fields) < 16:
        raise source.damaged("its WAV header is cut short")
    coding, channels, rate_hz, _, block_bytes, bits = struct.unpack_from("<HHIIHH", fields)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(fields[24:], "little")
    if not channels:
        raise source.damaged("its WAV header says that it has no channels")
    if coding not in (PCM, FLOAT):
        return None, channels, float(rate_hz)
    # Twelve bits may sit in sixteen, and 24 in 32.
    whole_bits = -(-bits // 8) * 8
    if block_bytes == 4 * channels and bits == 24:
        whole_bits = 32
    if whole_bits not in ((32, 64) if coding == FLOAT else (8, 16, 24, 32)):
        raise source.damaged(f"its WAV header claims samples of {bits} bits")
    kind = "f" if coding == FLOAT else "u" if whole_bits == 8 else "i"
    return SampleFormat(kind, whole_bits), channels, float(rate_hz)
