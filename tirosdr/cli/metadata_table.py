"""A report as a table of facts, each with where it came from."""

from typing import Any

from recordings.errors import printable
from tirosdr.cli.summary import quality, time_of
from tirosdr.common.units import hertz
from tirosdr.registry import declarations

ORIGINS = {
    "option": "given as an option",
    "name": "from the file's name",
    "header": "from the header",
    "content": "from the content",
    "signal": "from the signal",
    "frames": "from the frames",
    "frequency": "from the frequency and the date",
    "report": "from the earlier report",
    "lifetime": "from the satellite's lifetime",
} | {each.name: f"from the {each.title} beside it" for each in declarations().values()}
KINDS = {"iq": "IQ", "audio": "audio", "bits": "bits", "frames": "frames"}

Row = tuple[str, str | None, str | None]
"""A label, a value and an origin."""


def fact_sheet(report: dict[str, Any]) -> list[str]:
    lines = [report["input"]["name"], *_table(_input_rows(report["input"]))]
    for entry in report["links"]:
        lines += ["", entry.get("folder", entry["link"]).upper(), *_table(_link_rows(entry, report["input"]))]
    if not report["links"]:
        lines += ["", "Nothing found."]
    elif report["warnings"]:
        lines.append("")
    return [printable(line) for line in lines + [f"Note: {warning}" for warning in report["warnings"]]]


def _input_rows(entry: dict[str, Any]) -> list[Row]:
    origins = entry["origins"]
    rows: list[Row] = [
        ("Holds", KINDS[entry["kind"]], origins.get("kind", origins.get("format"))),
        ("Format", entry["format"], origins.get("format")),
    ]
    if entry["rate_hz"]:
        rows.append(("Sample rate", hertz(entry["rate_hz"]), origins["rate_hz"]))
        rows.append(("Length", f"{entry['duration_s'] or 0:,.1f} s", None))
    rows += [
        ("Frequency", entry["frequency_hz"] and hertz(entry["frequency_hz"]), origins.get("frequency_hz")),
        ("Start", time_of(entry), origins.get("start")),
    ]
    optional = [("Year", "year"), ("Satellite", "satellite")]
    return rows + [(label, str(entry[key]).upper(), origins[key]) for label, key in optional if entry[key]]


def _link_rows(entry: dict[str, Any], described: dict[str, Any]) -> list[Row]:
    origins = entry["origins"]
    rows: list[Row] = [
        ("Satellite", entry["satellite"] and entry["satellite"].upper(), origins.get("satellite")),
        ("First frame", time_of(entry), origins.get("start", "frames")),
    ]
    if "year" in origins:
        rows.append(("Year", entry["start"][:4], origins["year"]))
    if entry["carrier_hz"]:
        rows.append(("Carrier", " to ".join(hertz(hz, signed=True) for hz in entry["carrier_hz"]), "signal"))
    if described["rate_hz"]:
        rows.append(("Begins after", f"{max(entry['offset_s'], 0):,.1f} s", "signal"))
    return [*rows, ("Received", quality(entry), None)]


def _table(rows: list[Row]) -> list[str]:
    return [
        f"  {label:13}{value or 'unknown':30}  {ORIGINS.get(origin or '', '') if value else ''}".rstrip()
        for label, value, origin in rows
    ]
