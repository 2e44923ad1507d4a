"""``tirosdr passes``."""

from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from tirosdr.cli.options import NOTHING_FOUND, PATH, Unusable, moment, number, positive, refusing

if TYPE_CHECKING:
    from tirosdr.orbit.passes import Pass
    from tirosdr.orbit.place import Place

FORMAT_VERSION = 1
MAX_HOURS = 24 * 31
REMEDY = "Use 'tirosdr orbits download', or give a file with --tle."


@click.command(short_help="List the coming passes over your location.")
@option("--location", metavar="LAT,LON[,M]", help="As 48.85,2.35 or 34.6S,58.4W or JN18eu. It is remembered.")
@option("--hours", type=positive, default=24, metavar="N", help="How far to look ahead. Default: 24.")
@option("--start", type=moment, metavar="ISO8601", help="UTC, or with an offset. Default: now.")
@option("--min-elevation", type=number, default=10, metavar="DEG", help="Of a pass's top. Default: 10.")
@option("--satellite", "names", multiple=True, metavar="NAME", help="Default: all that still transmit.")
@option("--tle", type=PATH, multiple=True, metavar="FILE", help="TLE, OMM or IIRV. Default: the store.")
@option("--time-zone", metavar="ZONE", help="Of the table and --start: UTC, Europe/Paris, +02:00.")
@option("--json", "as_json", is_flag=True, help="For programs, with times in UTC.")
def passes(
    location: str | None,
    hours: float,
    start: datetime | None,
    min_elevation: float,
    names: tuple[str, ...],
    tle: tuple[Path, ...],
    time_zone: str | None,
    as_json: bool,
) -> None:
    """List the coming passes of the satellites that still transmit, in this computer's time zone.

    \b
        tirosdr orbits download
        tirosdr passes --location 48.85,2.35

    The exit status is 0 if there is a pass, 1 if there is none, and 2 if a location or orbits are lacking.
    """
    if hours > MAX_HOURS:
        raise Unusable(f"--hours can be at most {MAX_HOURS}, since an orbit does not hold for longer.")
    if not 0 <= min_elevation <= 90:
        raise Unusable("--min-elevation must be from 0 to 90 degrees.")
    if start and not 1957 <= start.year < 2200:
        raise Unusable(f"There are no orbits for the year {start.year}. Check --start.")
    with refusing():
        import json

        from recordings.errors import printable
        from tirosdr.common.units import zone_named
        from tirosdr.model import satellite_named
        from tirosdr.orbit.choice import Orbits
        from tirosdr.orbit.passes import forecast, on_the_air

        zone = zone_named(time_zone)
        start = start.replace(tzinfo=start.tzinfo or zone or UTC) if start else datetime.now(UTC)
        start = start.astimezone(UTC)
        satellites = [*dict.fromkeys(map(satellite_named, names))] or on_the_air()
        place = _place(location)
        coming = forecast(satellites, Orbits(tle), place, start, start + timedelta(hours=hours))
    if coming.lacking == satellites:
        raise Unusable(printable(" ".join([*coming.notes, REMEDY])))
    shown = [each for each in coming.passes if each.elevation_deg >= min_elevation]
    if as_json:
        entries = [*map(_entry, shown)]
        listing = {"format_version": FORMAT_VERSION, "passes": entries, "warnings": coming.notes}
        click.echo(json.dumps(listing, indent=2))
    elif shown:
        click.echo("\n".join([f"Passes over {place}", *_table(shown, zone)]))
    else:
        click.echo(f"No pass over {place} reaches {min_elevation:g}° within {hours:g} h.")
    if coming.notes:
        remedy = [REMEDY] if coming.lacking or coming.stale else []
        click.echo(printable(" ".join(["Note:", *coming.notes, *remedy])), err=True)
    if not shown:
        raise SystemExit(NOTHING_FOUND)


def _place(given: str | None) -> "Place":
    from tirosdr.orbit.place import EXAMPLES, place_from, remember_place, remembered_place

    earlier = remembered_place()
    place = earlier if given is None else place_from(given)
    if place is None:
        raise Unusable(f"Say once where you are, with --location, as {EXAMPLES}.")
    if place != earlier:
        try:
            remember_place(place)
        except OSError as error:
            click.echo(f"Note: The location cannot be remembered: {error.strerror}.", err=True)
    return place


def _table(found: list["Pass"], zone: tzinfo | None) -> list[str]:
    lines, day = [], ""
    for each in found:
        rise, setting = each.rise.astimezone(zone), each.set.astimezone(zone)
        if day != (day := f"{rise:%a %Y-%m-%d}, {rise:%Z}"):
            heading = f"  {'Rise':9} {'Set':9} {'Top':>3}  {'Course':9} {'Light':6} {'Satellite':12} MHz"
            lines += ["", day, heading]
        links = ", ".join(f"{link} {hz / 1e6:.8g}" for link, hz in each.satellite.frequencies_hz.items())
        lines.append(
            f"  {rise:%H:%M:%S}  {setting:%H:%M:%S}  {each.elevation_deg:2.0f}°  "
            f"{each.course:9} {'day' if each.daylight else 'night':6} "
            f"{each.satellite.name:12} {links}".rstrip()
        )
    return lines


def _entry(found: "Pass") -> dict[str, Any]:
    moments = {"rise": found.rise, "top": found.top, "set": found.set}
    return {
        "satellite": found.satellite.name,
        **{name: f"{time:%Y-%m-%dT%H:%M:%SZ}" for name, time in moments.items()},
        "elevation_deg": round(found.elevation_deg, 1),
        "azimuths_deg": [round(azimuth, 1) for azimuth in found.azimuths_deg],
        "northbound": found.northbound,
        "daylight": found.daylight,
        "frequencies_hz": found.satellite.frequencies_hz,
    }
