"""``tirosdr simulate``."""

import shlex
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import click
from click import option

from tirosdr.cli.options import (
    FORMAT_NAMES,
    LINK_NAMES,
    PATH,
    moment,
    number,
    positive,
    prepare_kernels,
    refusing,
    two_numbers,
)

amount = partial(option, type=number, default=0)
repeated = partial(option, type=two_numbers, multiple=True)


@click.command(short_help="Write a recording of a simulated pass.")
@click.argument("file", type=PATH)
@option("--link", required=True, metavar=LINK_NAMES, help="The link to send.")
@option("--seconds", type=positive, default=10, show_default=True, metavar="S", help="Length.")
@option("--rate", "rate_hz", type=positive, metavar="HZ", help="Sample rate. Default: usual for the link.")
@option("--format", "sample_format", metavar=FORMAT_NAMES, help="If the extension does not say.")
@option("--audio", is_flag=True, help="Write APT as an FM receiver's audio, in a WAV file.")
@amount("--snr", "snr_db", default=20, show_default=True, metavar="DB", help="Eb/N0, or APT's CNR in 40 kHz.")
@amount("--offset", "offset_hz", metavar="HZ", help="The carrier's frequency at the start.")
@amount("--drift", "drift_hz_per_s", metavar="HZ/S", help="How fast Doppler moves the carrier.")
@amount("--clock-ppm", metavar="PPM", help="How much faster than nominal the data arrives.")
@amount("--phase-noise", "linewidth_hz", metavar="HZ", help="The linewidth of the tuner's oscillator.")
@amount("--dc", metavar="LEVEL", help="The DC spike's amplitude, where the signal's is 1.")
@repeated("--spur", "spurs", metavar="HZ:LEVEL", help="Add a tone. May be repeated.")
@repeated("--fade", "fades", metavar="AT:FOR", help="Lose the signal, in seconds. May be repeated.")
@repeated("--lose", "losses", metavar="AT:FOR", help="Drop samples, in seconds. May be repeated.")
@option("--swap-iq", is_flag=True, help="Exchange I and Q.")
@option("--satellite", metavar="NAME", help="Default: noaa-19, meteor-n2-4 or metop-b, to suit the link.")
@option("--interleaved", is_flag=True, help="Send LRPT in its mode of 80,000 symbols a second.")
@option("--start", type=moment, metavar="ISO8601", help="The first frame's time code.")
@option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The same seed gives the same noise.")
@option("--sent", type=PATH, metavar="FILE", help="Also save the frames sent, or APT's lines as a PNG.")
@option("--overwrite", is_flag=True, help="Replace files that exist.")
def simulate(
    file: Path,
    link: str,
    seconds: float,
    rate_hz: float | None,
    sample_format: str | None,
    audio: bool,
    satellite: str | None,
    interleaved: bool,
    start: datetime | None,
    seed: int,
    sent: Path | None,
    overwrite: bool,
    **faults: Any,
) -> None:
    """Write a simulated pass, with the faults of a real receiver, to a FILE of headerless IQ or WAV."""
    with refusing():
        prepare_kernels()
        from recordings.names import rate_in
        from recordings.recording import InputError
        from recordings.writer import write_recording
        from tirosdr.inputs.given import given_facts
        from tirosdr.links.known import link_named
        from tirosdr.satellites import satellite_named
        from tirosdr.simulate.channel import Channel
        from tirosdr.simulate.simulation import (
            USUAL_AUDIO_RATE_HZ,
            USUAL_SENDERS,
            USUAL_SPACECRAFT,
            Simulation,
        )
        from tirosdr.simulate.spacecraft import Spacecraft

        known = link_named(link)
        rate_hz = rate_hz or rate_in(file.name) or (USUAL_AUDIO_RATE_HZ if audio else known.usual_rate_hz)
        if objection := known.objection(rate_hz, audio):
            raise InputError(f"{objection}.")
        for path in filter(None, (file, sent)):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
        if sent and sent.resolve() == file.resolve():
            raise InputError("--sent needs a file of its own.")
        channel = Channel(**faults)
        sender = satellite or USUAL_SENDERS.get(known.name, USUAL_SPACECRAFT.satellite.name)
        craft = Spacecraft(satellite_named(sender), given_facts(start=start).start or USUAL_SPACECRAFT.start)
        simulation = Simulation(known.name, seconds, rate_hz, channel, craft, audio, seed, interleaved)

        format_name = (sample_format or file.suffix[1:]).lower()
        write_recording(file, format_name, simulation.recording())
        click.echo(f"Wrote {seconds:g} s of simulated {known.name.upper()} at {rate_hz:,.0f} Hz to {file}.")
        if sent:
            simulation.save_sent(sent)
            click.echo(f"Wrote what was sent to {sent}.")
        flags = "" if format_name == "wav" or rate_in(file.name) == rate_hz else f" --rate {rate_hz:.10g}"
        flags += f" --format {format_name}" * (format_name != file.suffix[1:].lower())
        click.echo(f"Decode it with: tirosdr decode {shlex.quote(str(file))}{flags}")
