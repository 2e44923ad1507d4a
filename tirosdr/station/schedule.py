"""Which pass has the radio when."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from tirosdr.orbit.choice import Orbits
from tirosdr.orbit.passes import Pass, forecast
from tirosdr.orbit.place import Place
from tirosdr.station.targets import Target

AHEAD = timedelta(hours=24)
BEHIND = timedelta(hours=2)
"""Passes that are over still count, so that a restart settles every overlap as before."""
MIN_SLOT = timedelta(minutes=2)
MIN_CUT_ELEVATION_DEG = 5  # What is left of a pass is not worth having if it stays lower.


@dataclass(frozen=True)
class Slot:
    """The part of a pass that the station will receive."""

    target: Target
    sky: Pass
    start: datetime
    end: datetime
    yields_to: tuple[str, ...] = ()  # The satellites that have some or all of this pass's time.

    @property
    def title(self) -> str:
        return f"{self.target.satellite.name} {self.target.request.link}"

    def __str__(self) -> str:
        cut = f", shortened for {' and '.join(self.yields_to)}" if self.yields_to else ""
        times = f"{self.start:%d %b %H:%M:%S} to {self.end:%H:%M:%S} UTC"
        return f"{self.title}, {times}, {self.sky.elevation_deg:.0f}°{cut}"

    @property
    def left_out(self) -> str:
        return f"Leaving out {self.title} at {self.start:%d %b %H:%M} UTC for {' and '.join(self.yields_to)}."


@dataclass(frozen=True)
class Schedule:
    """The coming slots, and the passes that were dropped for them."""

    slots: list[Slot]  # In order, and none overlapping.
    dropped: list[Slot]
    notes: list[str]


def schedule(targets: list[Target], place: Place, now: datetime, files: Sequence[Path] = ()) -> Schedule:
    satellites = dict.fromkeys(target.satellite for target in targets)
    coming = forecast(satellites, Orbits(files), place, now - BEHIND, now + AHEAD)
    wanted = [(t, sky) for t in targets for sky in coming.passes if sky.satellite == t.satellite]
    high = [(target, sky) for target, sky in wanted if sky.elevation_deg >= target.min_elevation_deg]
    slots, dropped = settle([Slot(target, sky, sky.rise, sky.set) for target, sky in high])
    slots, dropped = ([slot for slot in some if slot.end > now] for some in (slots, dropped))
    return Schedule(slots, dropped, coming.notes)


def settle(slots: list[Slot]) -> tuple[list[Slot], list[Slot]]:
    """Return the slots kept and dropped. Priority wins, then height. A loser keeps its longest free part."""
    kept: list[Slot] = []
    dropped = []
    for wanted in sorted(slots, key=lambda slot: (-slot.target.priority, -slot.sky.elevation_deg)):
        rivals = [slot for slot in kept if slot.start < wanted.end and wanted.start < slot.end]
        rivals.sort(key=lambda slot: slot.start)
        starts, ends = [wanted.start, *(r.end for r in rivals)], [*(r.start for r in rivals), wanted.end]
        start, end = max(zip(starts, ends, strict=True), key=lambda part: part[1] - part[0])
        wanted = replace(wanted, yields_to=tuple(rival.title for rival in rivals))
        if not rivals or (
            end - start >= MIN_SLOT and _highest_deg(wanted.sky, start, end) >= MIN_CUT_ELEVATION_DEG
        ):
            kept.append(replace(wanted, start=start, end=end))
        else:
            dropped.append(wanted)
    return sorted(kept, key=lambda slot: slot.start), sorted(dropped, key=lambda slot: slot.start)


def _highest_deg(sky: Pass, start: datetime, end: datetime) -> float:
    return sky.position(min(max(sky.top, start), end))[1]
