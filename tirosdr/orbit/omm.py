"""Orbit Mean-Elements Messages (CCSDS 502.0) as JSON, XML, CSV or KVN."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta

from tirosdr.orbit.elements import Elements

NUMBERS = {
    "MEAN_MOTION": "revolutions_per_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "node_deg",
    "ARG_OF_PERICENTER": "perigee_deg",
    "MEAN_ANOMALY": "anomaly_deg",
    "BSTAR": "bstar",
}
ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"),
}
"""A message that says otherwise holds elements of another kind, which SGP4 would fly wrongly."""
_KEYS = {*NUMBERS, *ASSUMED, "OBJECT_NAME", "NORAD_CAT_ID", "EPOCH"}
_FLAT_OBJECT = re.compile(r"\{[^{}]*\}?")
_XML_FIELD = re.compile(r"<(?:\w+:)?([A-Z_]+)(?:\s[^<>]*)?>([^<]*)</")
_KVN_FIELD = re.compile(r"^[ \t\ufeff]*([A-Z_]+)[ \t]*=(.*)\n", re.MULTILINE)

Message = Mapping[str, object]


def read_omm(text: str) -> Iterator[Elements | None]:
    """Give each set, or ``None`` for a damaged one. A file that is cut short still gives the whole ones."""
    if "MEAN_MOTION" in text or "mean_motion" in text:
        yield from map(from_message, _messages(text))


def from_message(message: Message) -> Elements | None:
    if any(str(message.get(key) or known[0]).strip().upper() not in known for key, known in ASSUMED.items()):
        return None
    try:
        # KVN may give a unit, in brackets.
        numbers = {name: float(str(message[key]).partition("[")[0]) for key, name in NUMBERS.items()}
        norad = int(str(message["NORAD_CAT_ID"]).removesuffix(".0"))
        epoch = _time(str(message["EPOCH"]).strip())
        return Elements(norad, epoch, name=str(message.get("OBJECT_NAME") or ""), **numbers)
    except (KeyError, ValueError, OverflowError):
        return None


def to_message(elements: Elements) -> Message:
    epoch = f"{elements.epoch:%Y-%m-%dT%H:%M:%S.%f}"
    numbers = {key: getattr(elements, name) for key, name in NUMBERS.items()}
    return {"OBJECT_NAME": elements.name, "NORAD_CAT_ID": elements.norad, "EPOCH": epoch, **numbers}


def _time(text: str) -> datetime:
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
        return _time(f"{ordinal[1]}-01-01{ordinal[3]}") + timedelta(days=int(ordinal[2]) - 1)
    if text.count(":") < 2:
        raise ValueError("a spreadsheet has dropped the seconds, which is up to 440 km")
    time = datetime.fromisoformat(text)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _messages(text: str) -> Iterator[Message]:
    if re.search(r'"MEAN_MOTION"\s*:', text):
        return map(_json_message, (each for each in _FLAT_OBJECT.findall(text) if "EPOCH" in each))
    if re.search(r"</(\w+:)?MEAN_MOTION>", text):
        from html import unescape

        return _grouped((key, unescape(value)) for key, value in _XML_FIELD.findall(text))
    if re.search(r"MEAN_MOTION[ \t]*=", text):
        # A line with no end may have lost digits. In a whole message, the last is not one that we need.
        return _grouped(_KVN_FIELD.findall(text.replace("\r", "\n")))
    return _rows(text)


def _json_message(text: str) -> Message:
    try:
        return dict(json.loads(text))
    except (ValueError, RecursionError):
        return {}


def _grouped(fields: Iterable[tuple[str, str]]) -> Iterator[Message]:
    """Group the keys into messages. A key that comes again begins the next message."""
    message: dict[str, object] = {}
    for key, value in fields:
        if key in message:
            yield message
            message = {}
        if key in _KEYS:
            message[key] = value.strip()
    if message:
        yield message


def _rows(text: str) -> Iterator[Message]:
    """Read CSV, which may repeat its header, or have a spreadsheet's semicolons and decimal commas."""
    header: list[str] = []
    delimiter = ","
    for line in filter(str.strip, text.splitlines()):
        if is_header := "MEAN_MOTION" in line.upper():
            delimiter = max(",;\t", key=line.count)
        try:
            row = [cell.strip("\ufeff ") for cell in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error:
            row = ["?", "?"]
        if is_header:
            header = [key.upper() for key in row]
        elif header and len(row) > 1 and any(row):
            cells = (cell.replace(",", ".") if delimiter != "," else cell for cell in row)
            yield dict(zip(header, cells, strict=True)) if len(row) == len(header) else {}
