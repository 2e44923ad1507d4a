"""Opening a recording from what the user, its header, its content and its name say, in that order."""

import stat
import sys
from pathlib import Path

from recordings import compression, guess, raw, sigmf, wav, ziq
from recordings.channels import as_recording, audio_or_iq
from recordings.errors import InputError
from recordings.metadata import Metadata
from recordings.pipe import Pipe
from recordings.recording import Recording
from recordings.source import File, Source

STANDARD_INPUT = Path("-")
SOUND_FORMATS = ("wav", "flac", "ogg", "mp3")
CONTAINERS = (*SOUND_FORMATS, "sigmf", "ziq")
_SOUND_MAGIC = (b"fLaC", b"OggS", b"ID3\2", b"ID3\3", b"ID3\4", b"FORM", b"RIFX", b"riff", b"caff", b".snd")
_MP3_MAGIC = tuple(bytes([0xFF, second]) for second in (0xFB, 0xFA, 0xF3, 0xF2, 0xE3, 0xE2))
_FOREIGN = {
    b"PK\3\4": "a ZIP archive. Unpack it first",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive. Unpack it first",
    b"Rar!\x1a\7": "a RAR archive. Unpack it first",
    b"\xfd7zXZ\0": "compressed with xz. Unpack it first, or pipe it in",
    b"BZh91AY": "compressed with bzip2. Unpack it first, or pipe it in",
    b"\xff\xd8\xff\xe0\0\x10JFIF": "a JPEG picture. Name the recording that it was made from",
    b"%PDF-": "a PDF document. Name a recording",
}


def open_source(path: Path) -> Source:
    """Return the bytes of a file or of standard input, unpacked if they are compressed."""
    source: Source
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Standard input is not a recording. Pipe one in, or name a file.")
        stream = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        source = Pipe("standard input", lambda: stream)
    elif stat.S_ISREG(mode := path.stat().st_mode):
        source = File(path)
    elif stat.S_ISFIFO(mode):
        source = Pipe(str(path), lambda: path.open("rb", buffering=0))
    elif stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder. Name the recordings in it, as in {path / '*.wav'}.")
    else:
        raise InputError(f"{path} is a device. Name a recording, or pipe one in and name -.")
    if not (source := compression.unpacked(source)).head:
        raise InputError(f"{source.name} is empty. Check that it was recorded and copied whole.")
    return source


def unwrapped(path: Path) -> Path:
    """Return the name without any suffix for compression."""
    return path.with_suffix("") if path.suffix.lower() in compression.SUFFIXES else path


def extension(path: Path) -> str:
    return unwrapped(path).suffix[1:].lower()


def open_container(source: Source, claimed: str, given: Metadata, named: Metadata) -> Recording | None:
    """Return the recording in a file that describes itself, or None if it does not."""
    head = source.head
    if wav.is_wav(head):
        layout, header = wav.read_wav(source)
        if layout:
            metadata = given.over(header).over(named)
            return audio_or_iq(source, metadata, layout.samples, layout.read, layout.channels)
        named = Metadata.from_origin("header", start=header.start, frequency_hz=header.frequency_hz).over(
            named
        )
    elif ziq.is_ziq(head):
        return _plain(*ziq.read_ziq(source), given, named)
    elif sigmf.is_archive(head):
        return _plain(*sigmf.read_archive(source), given, named)
    elif not (head.startswith(_SOUND_MAGIC) or _is_mp3(head, claimed)):
        for magic, what in _FOREIGN.items():
            if head.startswith(magic):
                raise InputError(f"{source.name} is {what}.")
        return None
    from recordings.sound import open_sound  # Loading libsndfile takes a while.

    return open_sound(source, given, named)


def open_sigmf_pair(path: Path, given: Metadata, named: Metadata) -> Recording | None:
    """Return the recording that this file is one half of, if it is."""
    if path.suffix.lower() == sigmf.META:
        meta_path, data_path = path, sigmf.data_path(path)
    elif extension(path) == sigmf.DATA[1:] and (found := sigmf.partner(unwrapped(path), sigmf.META)):
        meta_path, data_path = found, path
    else:
        return None
    return _plain(*sigmf.read_pair(meta_path, open_source(data_path)), given, named)


def open_headerless(source: Source, metadata: Metadata) -> Recording:
    datatype = raw.datatype(metadata.format or "")
    if datatype is None:
        raise InputError(
            f"{source.name} does not say how its samples are stored. Give --format, as in --format cs16."
        )
    return _plain(raw.SampleLayout.of(source, *datatype), metadata, Metadata(), Metadata())


def headerless_format(claimed: str, source: Source, named: Metadata) -> Metadata:
    """Choose the format by the name, unless the content clearly shows another."""
    by_name = raw.EXTENSIONS.get(claimed, named.format)
    if by_name and guess.likeliest(guess.bits_per_byte(source, places=1)) == by_name:
        return Metadata.from_origin("name", format=by_name)  # A glance is enough to agree with a name.
    costs = guess.bits_per_byte(source)
    if by_name is None:
        return Metadata.from_origin("content", format=guess.likeliest(costs))
    if better := guess.better_than(by_name, costs):
        doubt = (
            f"The name says {by_name}, but the content is {better}, and was read so. --format overrules that."
        )
        return Metadata.from_origin("content", format=better).doubting("format", doubt)
    return Metadata.from_origin("name", format=by_name)


def _is_mp3(head: bytes, claimed: str) -> bool:
    """Say whether the source is MP3, which has no file header and only two sync bytes in a frame."""
    return claimed == "mp3" or (
        head.startswith(_MP3_MAGIC) and any(tag in head[:200] for tag in (b"Xing", b"Info", b"LAME"))
    )


def _plain(layout: raw.SampleLayout, header: Metadata, given: Metadata, named: Metadata) -> Recording:
    metadata = given.over(header).over(named)
    return as_recording(
        layout.source, metadata, layout.samples, layout.read, 0 if layout.channels == 1 else None
    )
