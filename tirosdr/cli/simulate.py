"""``tirosdr simulate``."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from tirosdr.cli.options import moment, number, pair, positive, refusing


def _number(metavar: str, text: str) -> Any:
    return Option(parser=number, metavar=metavar, help=text)


def _pairs(texts: list[str] | None, form: str) -> tuple[tuple[float, float], ...]:
    return tuple(
        (number(first), number(second)) for first, second in (pair(t, ":", form) for t in texts or [])
    )


def simulate(
    file: Annotated[Path, Argument(help="What to write: .cu8, .cs8, .cs16, .cf32 or .wav.", readable=False)],
    link: Annotated[str, Option(metavar="hrpt|dsb|apt", help="The link to send.")],
    seconds: Annotated[float, Option(parser=positive, metavar="S", help="Length.")] = 10,
    rate: Annotated[
        float | None,
        Option(parser=positive, metavar="HZ", help="Sample rate. Default: a usual one for the link."),
    ] = None,
    sample_format: Annotated[
        str | None, Option("--format", metavar="cu8|cs8|cs16|cf32|wav", help="If the extension does not say.")
    ] = None,
    audio: Annotated[
        bool, Option("--audio", help="Write APT as an FM receiver's audio, in a WAV file.")
    ] = False,
    snr: Annotated[float, _number("DB", "Eb/N0, or for APT the CNR in 40 kHz.")] = 20,
    offset: Annotated[float, _number("HZ", "The carrier's frequency at the start.")] = 0,
    drift: Annotated[float, _number("HZ/S", "How fast Doppler moves the carrier.")] = 0,
    clock_ppm: Annotated[float, _number("PPM", "How much faster than nominal the data arrives.")] = 0,
    phase_noise: Annotated[float, _number("HZ", "The linewidth of the tuner's oscillator.")] = 0,
    dc: Annotated[float, _number("LEVEL", "The DC spike's amplitude, where the signal's is 1.")] = 0,
    spur: Annotated[list[str] | None, Option(metavar="HZ:LEVEL", help="Add a tone. May be repeated.")] = None,
    fade: Annotated[
        list[str] | None, Option(metavar="S:LENGTH", help="Lose the signal. May be repeated.")
    ] = None,
    lose: Annotated[
        list[str] | None, Option(metavar="S:LENGTH", help="Drop samples. May be repeated.")
    ] = None,
    swap_iq: Annotated[bool, Option("--swap-iq", help="Exchange I and Q.")] = False,
    satellite: Annotated[str, Option(metavar="NAME", help="Whose identifiers to send.")] = "noaa-19",
    start: Annotated[
        datetime | None, Option(parser=moment, metavar="ISO8601", help="The first frame's time code.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same noise.")] = 0,
    sent: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also save what was sent: the frames, or APT's lines as a PNG."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Write a recording of a simulated pass, with the faults of a real receiver."""
    spurs, fades, losses = _pairs(spur, "HZ:LEVEL"), _pairs(fade, "S:LENGTH"), _pairs(lose, "S:LENGTH")
    with refusing():
        from recordings.reader import rate_in_name
        from recordings.recording import InputError
        from recordings.writer import write_recording
        from tirosdr.decoding import make_hints
        from tirosdr.links.known import link_named
        from tirosdr.satellites import satellite_named
        from tirosdr.simulate.channel import Channel
        from tirosdr.simulate.simulation import USUAL_AUDIO_RATE_HZ, USUAL_SPACECRAFT, Simulation
        from tirosdr.simulate.spacecraft import Spacecraft

        known = link_named(link)
        rate_hz = rate or rate_in_name(file) or (USUAL_AUDIO_RATE_HZ if audio else known.usual_rate_hz)
        if objection := known.objection(rate_hz, audio):
            raise InputError(f"{objection}.")
        for path in filter(None, (file, sent)):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
        if sent and sent.resolve() == file.resolve():
            raise InputError("--sent needs a file of its own.")
        channel = Channel(snr, offset, drift, clock_ppm, phase_noise, dc, spurs, fades, losses, swap_iq)
        craft = Spacecraft(
            satellite_named(satellite), make_hints(None, start, None).start or USUAL_SPACECRAFT.start
        )
        simulation = Simulation(known.name, seconds, rate_hz, channel, craft, audio, seed)

        format_name = (sample_format or file.suffix[1:]).lower()
        write_recording(file, format_name, simulation.recording())
        typer.echo(f"Wrote {seconds:g} s of simulated {known.name.upper()} at {rate_hz:,.0f} Hz to {file}.")
        if sent:
            simulation.save_sent(sent)
            typer.echo(f"Wrote what was sent to {sent}.")
        flags = "" if format_name == "wav" or rate_in_name(file) == rate_hz else f" --rate {rate_hz:.10g}"
        flags += f" --format {format_name}" * (format_name != file.suffix[1:].lower())
        typer.echo(f"Decode it with: tirosdr decode {shlex.quote(str(file))}{flags}")
