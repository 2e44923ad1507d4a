"""``tirosdr decode``."""

from datetime import datetime
from pathlib import Path

import click
from click import option

from tirosdr.cli.options import (
    FORMAT_NAMES,
    LINK_NAMES,
    NOTHING_FOUND,
    PATH,
    assignment,
    moment,
    positive,
    prepare_kernels,
    refusing,
)


@click.command()
@click.argument("file", type=PATH)
@option("--output", "-o", type=PATH, metavar="DIR", help="Where to write. Default: ./NAME-decoded.")
@option("--link", metavar=LINK_NAMES, help="Look for this link only.")
@option("--rate", "rate_hz", type=positive, metavar="HZ", help="Sample rate, as 2400000, 2.4e6 or 2.4M.")
@option("--format", "sample_format", metavar=FORMAT_NAMES, help="If the extension does not say.")
@option(
    "--frequency", "frequency_hz", type=positive, metavar="HZ", help="The radio's tuning, for the report."
)
@option("--satellite", metavar="NAME", help="As noaa-19. APT does not say which one sent it.")
@option("--start", type=moment, metavar="ISO8601", help="When the recording began: UTC, or with an offset.")
@option("--year", type=int, metavar="N", help="The year, which NOAA's time codes lack.")
@option(
    "--set", "settings", type=assignment, multiple=True, metavar="NAME=VALUE", help="See 'tirosdr settings'."
)
@option("--frames-only", is_flag=True, help="Write only the frames and the report.")
@option("--overwrite", is_flag=True, help="Replace earlier results in the folder.")
def decode(
    file: Path,
    output: Path | None,
    link: str | None,
    rate_hz: float | None,
    sample_format: str | None,
    frequency_hz: float | None,
    satellite: str | None,
    start: datetime | None,
    year: int | None,
    settings: tuple[tuple[str, float], ...],
    frames_only: bool,
    overwrite: bool,
) -> None:
    """Turn a recording into frames, pictures and a report.

    FILE is IQ (cu8, cs8, cs16, cf32 or WAV) or APT audio (WAV, FLAC, Ogg or MP3).
    The exit status is 0 if a link was decoded, 1 if none was found, and 2 if the input is unusable.
    """
    with refusing():
        from recordings.reader import open_recording
        from tirosdr.products.folder import Folder

        recording = open_recording(file, rate_hz, sample_format, frequency_hz)
        folder = Folder(output or Path(f"{file.stem}-decoded"), overwrite)

        from tirosdr.cli.progress import watch
        from tirosdr.cli.summary import summarise
        from tirosdr.decoding import Decoding, make_hints

        prepare_kernels()
        hints = make_hints(satellite, start, year)
        decoding = Decoding(recording, folder, link, hints, dict(settings), frames_only)
        result = watch(decoding)
        summarise(decoding, result)
    if not result.links:
        raise SystemExit(NOTHING_FOUND)
