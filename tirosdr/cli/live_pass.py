"""Running a live pass in a terminal, from the open radio to the summary."""

import shlex
from pathlib import Path

import click

from recordings.errors import printable
from tirosdr.cli.live_status import LiveStatus
from tirosdr.cli.progress import stopped_by_signals
from tirosdr.cli.summary import summarise
from tirosdr.common.units import hertz
from tirosdr.pipeline.decode import DecodeJob
from tirosdr.pipeline.live.audio import keep_audio
from tirosdr.pipeline.live.stream import LiveStream
from tirosdr.pipeline.pipeline import Pipeline
from tirosdr.pipeline.results import Result
from tirosdr.products.folder import Folder
from tirosdr.products.plan import Wanted


def run_reception(
    stream: LiveStream, folder: Folder, settings: dict[str, float], record_path: Path | None, wanted: Wanted
) -> Result:
    pipeline = Pipeline(stream.recording, stream.link, settings, offset_hz=stream.offset_hz)
    job, kept = DecodeJob(pipeline, folder, wanted), []
    # The radio stops and not the pipeline, so that what is waiting in the buffer is decoded too.
    with stopped_by_signals(stream.stop):
        if record_path:
            # The record was checked for earlier files before the radio opened.
            replay = _replay_command(stream.start_record(record_path, overwrite=True), settings)
            kept.append(f"Kept the IQ. To decode it just as it was received: {replay}")
        if audio := keep_audio(pipeline, stream, folder.path):
            kept.append(f"Kept the audio as {audio}.")
        click.echo(printable(_introduction(stream)), err=True)
        result = job.run(LiveStatus(stream, pipeline))
        stream.close()
    stream.add_to_report(result.report)
    if folder.written:
        folder.write_report(result.report)
    if pipeline.samples_done:
        if result.links or not stream.failure:
            summarise(job, result)
        for line in kept:
            click.echo(printable(line))
    return result


def _introduction(stream: LiveStream) -> str:
    gains = "".join(f", {name} {db:g}" for name, db in stream.gains.items())
    return (
        f"Receiving {stream.link.upper()} at {hertz(stream.signal_hz)} with {stream.radio.label}: "
        f"{stream.recording.rate_hz / 1e6:.7g} Msps around {hertz(stream.centre_hz)}{gains}. Ctrl-C ends it."
    )


def _replay_command(path: Path, settings: dict[str, float]) -> str:
    """The recording itself says which link was received, and where."""
    flags = [word for name, value in settings.items() for word in ("--set", f"{name}={value:.12g}")]
    return shlex.join(["tirosdr", "decode", str(path), *flags])
