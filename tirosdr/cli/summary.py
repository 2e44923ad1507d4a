"""What a decode says when it ends."""

from typing import Any

import click

from tirosdr.decoding import Decoding, Result


def summarise(decoding: Decoding, result: Result) -> None:
    for entry in result.report["links"]:
        click.echo("\n".join(_describe(entry)))
    if not result.links:
        click.echo(_nothing_found(decoding))
    if decoding.folder and result.files:
        names = sorted(file.relative_to(decoding.folder.path).as_posix() for file in result.files)
        click.echo(f"Wrote to {decoding.folder.path}: {', '.join(names)}")
    for warning in result.report["warnings"]:
        click.echo(f"Note: {warning}")


def _describe(entry: dict[str, Any]) -> list[str]:
    title = entry["link"].upper() + (f" from {entry['satellite'].upper()}" if entry["satellite"] else "")
    if entry["start"]:
        title += f", {entry['start'][:19].replace('T', ' ')} UTC"
    elif entry["day_of_year"]:
        minutes, seconds = divmod(entry["ms_of_day"] // 1000, 60)
        title += f", day {entry['day_of_year']} at {minutes // 60:02}:{minutes % 60:02}:{seconds:02} UTC"

    if entry["link"] == "apt":
        channels = (
            " then ".join(part["channel"] for part in entry[f"channel_{half}"]) or "?" for half in "ab"
        )
        facts = [
            f"{entry['frames']} lines",
            f"{entry['frames_in_sync']} in sync",
            f"video SNR {entry['snr_db']} dB",
            "channels {} and {}".format(*channels),
        ]
    else:
        facts = [
            f"{entry['frames']} frames",
            f"{entry['frames_missing']} missing",
            f"Eb/N0 {entry['snr_db']} dB",
        ]
    if entry.get("tip", {}).get("frames"):
        facts.append("{parity_ok} of {frames} TIP frames pass parity".format(**entry["tip"]))
    return [title, "  " + ", ".join(facts)]


def _nothing_found(decoding: Decoding) -> str:
    recording = decoding.recording
    *others, last = (receiver.link.upper() for receiver in decoding.search.receivers)
    links = f"{', '.join(others)} or {last}" if others else last
    text = f"{recording.name}: nothing found. There is no {links} in {decoding.done_s:.1f} s of "
    if recording.audio:
        return text + f"audio at {recording.rate_hz:,.0f} Hz."
    return text + (
        f"{recording.format} IQ at {recording.rate_hz:,.0f} Hz. Check --rate and --format, and if the "
        "signal is away from the centre of the band, say where with --set tuner.offset_hz=HZ."
    )
