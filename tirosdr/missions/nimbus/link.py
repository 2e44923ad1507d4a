"""Nimbus 5's Selective Chopper Radiometer, which comes only from archive tapes."""

from typing import Any

from tirosdr.model.link import Link, Stage


def _reader() -> Stage:
    from tirosdr.missions.nimbus.tape import TapeReader

    return TapeReader()


def _remarks(entry: dict[str, Any]) -> list[str]:
    tape = entry["tape"]
    counts = [f"{tape[key]} {key[: -1 if tape[key] == 1 else None]}" for key in ("days", "orbits")]
    return [*counts, f"{tape['records_verified']} of {tape['records']} records verified"]


NIMBUS_SCR = Link(
    name="nimbus-scr",
    decoder="nimbus",
    period_s=16.0,
    files=("scr.nc", "tables/scr.csv", "tables/scr_*.csv", "pictures/scr_track.png"),
    counted="major frames",
    remarks=_remarks,
    readers={"tap": _reader},
    live=False,
)
