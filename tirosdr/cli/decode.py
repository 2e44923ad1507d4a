"""``tirosdr decode``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tirosdr.cli.options import NOTHING_FOUND, moment, number, pair, positive, refusing


def decode(
    file: Annotated[Path, Argument(help="IQ (cu8, cs8, cs16, cf32, WAV) or APT audio.", readable=False)],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Where to write. Default: ./NAME-decoded.")
    ] = None,
    link: Annotated[str | None, Option(metavar="hrpt|dsb|apt", help="Look for this link only.")] = None,
    rate: Annotated[
        float | None, Option(parser=positive, metavar="HZ", help="Sample rate, as 2400000, 2.4e6 or 2.4M.")
    ] = None,
    sample_format: Annotated[
        str | None, Option("--format", metavar="cu8|cs8|cs16|cf32|wav", help="If the extension does not say.")
    ] = None,
    frequency: Annotated[
        float | None,
        Option(parser=positive, metavar="HZ", help="What the radio was tuned to, for the report."),
    ] = None,
    satellite: Annotated[str | None, Option(metavar="NAME", help="As noaa-19. APT does not say.")] = None,
    start: Annotated[
        datetime | None,
        Option(
            parser=moment, metavar="ISO8601", help="When the recording began; UTC unless it has an offset."
        ),
    ] = None,
    year: Annotated[int | None, Option(metavar="N", help="The year, which NOAA's time codes lack.")] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change one of 'tirosdr settings'.")
    ] = None,
    frames_only: Annotated[
        bool, Option("--frames-only", help="Write only the frames and the report.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier results in the folder.")] = False,
) -> None:
    """Turn a recording into frames, images, pictures and a report.

    The exit status is 0 if a link was decoded, 1 if none was found, and 2 if the input is unusable.
    """
    settings = {
        name: number(value) for name, value in (pair(text, "=", "NAME=VALUE") for text in changes or [])
    }
    with refusing():
        from recordings.reader import open_recording
        from tirosdr.products.folder import Folder

        recording = open_recording(file, rate, sample_format, frequency)
        folder = Folder(output or Path(f"{file.stem}-decoded"), overwrite)

        from tirosdr.cli.progress import watch
        from tirosdr.cli.summary import summarise
        from tirosdr.decoding import Decoding, make_hints

        decoding = Decoding(
            recording, folder, link, make_hints(satellite, start, year), settings, frames_only
        )
        result = watch(decoding)
        summarise(decoding, result)
    if not result.links:
        raise typer.Exit(NOTHING_FOUND)
