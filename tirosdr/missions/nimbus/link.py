"""The link ``nimbus-scr``."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from dsp.stage import Stage
from tirosdr.common.units import plural
from tirosdr.model import DecodeContext, DecodedLink, FrameArrays, Link


def _tape_reader() -> Stage:
    from tirosdr.missions.nimbus.tape import TapeReader

    return TapeReader()


class NimbusScr(Link):
    """A frame is one record of an archive tape."""

    period_s = 16.0
    counted = "major frames"
    files = ("scr.nc", "tables/scr.csv", "tables/scr_*.csv", "pictures/scr_track.png")
    readers = {"tap": _tape_reader}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.nimbus.decoder import decode_scr

        return decode_scr(received, context)

    def simulate_file(
        self, seconds: float | None, start: datetime | None, seed: int, form: str | None
    ) -> Iterator[bytes]:
        from tirosdr.missions.nimbus.simulator import Tape

        return Tape(seconds or Tape.seconds, start or Tape.start, seed).image((form or "framed").lower())

    def summary(self, entry: dict[str, Any]) -> list[str]:
        tape = entry["tape"]
        verified = f"{tape['records_verified']} of {tape['records']} records verified"
        counts = plural(tape["days"], "day"), plural(tape["orbits"], "orbit")
        return [*super().summary(entry), *counts, verified]


LINK = NimbusScr
