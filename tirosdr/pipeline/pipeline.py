"""Decoding a whole input: the one path that the command line and ``tirosdr.decode`` share."""

import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

from dsp.spectrogram import Overview
from frames.frame import Array
from recordings.errors import InputError
from recordings.recording import Recording
from tirosdr.model.catalogue import Catalogue
from tirosdr.model.known import LINKS, link_named
from tirosdr.pipeline.capture import Batch
from tirosdr.pipeline.detection.health import Health
from tirosdr.pipeline.inputs import Input, Stored, open_input
from tirosdr.pipeline.inputs.given import given_facts, zone_named
from tirosdr.pipeline.multi_link import Band, Preset
from tirosdr.pipeline.results import Result, Results, describe
from tirosdr.products import report
from tirosdr.products.folder import REPORT, Folder
from tirosdr.products.plan import Products, Wanted

__all__ = ["Decoding", "Result", "decode"]

OVERVIEW_ROWS = 12

AnyPath = str | os.PathLike[str]


def decode(
    path: AnyPath,
    output: AnyPath | None = None,
    *,
    link: str | None = None,
    rate_hz: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    satellite: str | None = None,
    start: datetime | None = None,
    year: int | None = None,
    time_zone: str | tzinfo | None = None,
    settings: Mapping[str, float] | None = None,
    coefficients: AnyPath | None = None,
    tle: AnyPath | Sequence[AnyPath] = (),
    offsets: Mapping[str, float] | None = None,
    composites: str | Sequence[str] = (),
    composites_file: AnyPath | None = None,
    overlay: str | None = None,
    projection: str | None = None,
    geotiff: bool = False,
    netcdf: bool = False,
    overwrite: bool = False,
) -> Result:
    """Decode a recording into NumPy arrays, and into files too if an output folder is given.

    The options are those of ``tirosdr decode``. Raises ``InputError`` if the file or an option is unusable.
    """
    zone = zone_named(time_zone)
    catalogue = Catalogue.with_file(None if coefficients is None else Path(coefficients))
    given = given_facts(
        rate_hz=rate_hz,
        sample_format=sample_format,
        frequency_hz=frequency_hz,
        satellite=satellite,
        start=start,
        year=year,
        zone=zone,
        catalogue=catalogue,
    )
    wanted = Products(
        tle=[Path(file) for file in ([tle] if isinstance(tle, str | os.PathLike) else tle or ())],
        offsets=offsets or {},
        composites=[composites] if isinstance(composites, str) else composites,
        composites_file=None if composites_file is None else Path(composites_file),
        overlay=overlay,
        projections=[projection] if projection else [],
        geotiff=geotiff,
        netcdf=netcdf,
    ).wanted(catalogue)
    opened = open_input(Path(path), given, zone)
    folder = None if output is None else Folder(Path(output), overwrite, [Path(path)])
    return Decoding(opened, folder, link, settings, wanted=wanted).run()


class Decoding:
    def __init__(
        self,
        opened: Input,
        folder: Folder | None,
        link: str | None = None,
        settings: Mapping[str, float] | None = None,
        *,
        preset: Preset | None = None,
        wanted: Wanted | None = None,
        overview_rows: int = OVERVIEW_ROWS,
    ) -> None:
        self.input, self.folder, self.link = opened, folder, link
        self.links = [link_named(link)] if link else [*LINKS.values()]
        self.samples_done = 0
        self.stopped = False
        self._warnings: list[str] = []
        wanted = wanted or Wanted()
        if isinstance(opened, Stored):
            described = report.input_entry(opened.name, opened.kind, opened.facts, None)
            self._sources = [part.source for part in opened.parts]
            self._warnings += ["Settings are for receiving samples, and were not used."] * bool(settings)
            if opened.facts.format == "results":
                from tirosdr.orbit.saved_location import recalled

                earlier = recalled(Path(opened.name) / REPORT)
                wanted = replace(wanted, locator=replace(wanted.locator, earlier=earlier))
        else:
            described = describe(opened)
            self._sources = [opened.source] if opened.source else []
            rate_hz, audio = opened.rate_hz, opened.audio
            if not (fitting := [each for each in self.links if each.fits(rate_hz, audio)]):
                objections = "; ".join(filter(None, (each.objection(rate_hz, audio) for each in self.links)))
                raise InputError(f"{opened.name}: {objections}. Check --rate, or record at a higher one.")
            self.links = fitting
            self.band = Band(rate_hz, audio, fitting, settings or {}, preset)
            if opened.facts.tuning:
                self.band.expect(*opened.facts.tuning)
            self.health = Health(audio)
            self.overview = Overview(rate_hz, audio, opened.samples, overview_rows)
        self.results = Results(described, opened.facts, folder, wanted)

    def stop(self) -> None:
        """Read no further, but finish what has been read. Safe in a signal handler."""
        self.stopped = True
        for source in self._sources:
            source.interrupt()

    def run(self, on_progress: Callable[[], None] = lambda: None) -> Result:
        opened = self.input
        batches = self._replay(opened) if isinstance(opened, Stored) else self.band.run(self._chunks(opened))
        with closing(batches):
            for batch in batches:
                if batch:
                    self.results.add(*batch)
                if self.results.fault:
                    self.stop()
                on_progress()
        if self.stopped and not self.results.fault:
            done = f" after {self.done_s:.1f} s of the recording" if self.samples_done else ""
            self._warnings.append(f"Stopped on request{done}.")
        if isinstance(opened, Recording):
            self.results.described = describe(opened, self.samples_done)
            self._warnings += self.health.warnings(opened.rate_hz)
        if not self.results.names and not self.stopped:
            from tirosdr.pipeline.diagnosis import diagnose

            self._warnings += diagnose(self)
        return self.results.finish(self._warnings, "option" if self.link else "signal")

    def _chunks(self, recording: Recording) -> Iterator[Array]:
        """The recording, for as long as it can be read and is wanted."""
        try:
            for chunk in recording.chunks():
                self.samples_done += len(chunk)
                self.overview.add(chunk := self.health.check(chunk))
                yield chunk
                if self.stopped:
                    return
        except OSError as error:
            self._warnings.append(f"The recording cannot be read beyond {self.done_s:.1f} s: {error}.")

    def _replay(self, stored: Stored) -> Generator[Batch | None, None, None]:
        for batch in stored.replay(self.links, self._warnings.append):
            yield batch
            if self.stopped:
                return

    @property
    def done_s(self) -> float:
        return self.samples_done / self.input.rate_hz if isinstance(self.input, Recording) else 0

    @property
    def share_done(self) -> float | None:
        """None for a pipe or a radio."""
        if isinstance(self.input, Recording) and self.input.samples:
            return min(self.samples_done / self.input.samples, 1)
        shares = [share for source in self._sources if (share := source.share_read) is not None]
        return sum(shares) / len(shares) if shares else None
