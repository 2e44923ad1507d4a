"""SatDump's ZIQ: a short header, then IQ that may be a zstd stream."""

import struct

from recordings.compression import Unpacked
from recordings.errors import InputError
from recordings.metadata import Metadata
from recordings.raw import FORMATS, SampleLayout
from recordings.source import MAX_METADATA_BYTES, Source

_HEADER = struct.Struct("<4s?BQQ")
_BY_BITS = {8: "cs8", 16: "cs16", 32: "cf32"}


def is_ziq(head: bytes) -> bool:
    return head[:4] in (b"ZIQ_", b"ZIQ2")


def read_ziq(source: Source) -> tuple[SampleLayout, Metadata]:
    if source.head.startswith(b"ZIQ2"):
        raise InputError(f"{source.name} is ZIQ2, which tirosdr does not read. Save it as ZIQ or cs16.")
    if len(source.head) < _HEADER.size:
        raise source.damaged("its ZIQ header is cut short")
    _, compressed, bits, rate_hz, note_bytes = _HEADER.unpack_from(source.head)
    if bits not in _BY_BITS:
        raise source.damaged(f"its ZIQ header claims samples of {bits} bits")
    if note_bytes > MAX_METADATA_BYTES:
        raise source.damaged(f"its ZIQ annotation claims more than the limit of {MAX_METADATA_BYTES:,} bytes")
    offset = _HEADER.size + note_bytes
    if compressed:
        source, offset = Unpacked(source, "zstd", offset), 0
    metadata = Metadata.from_origin("header", format="ziq", rate_hz=float(rate_hz) or None)
    return SampleLayout.of(source, FORMATS[_BY_BITS[bits]], 2, offset), metadata
