"""The AVHRR's counts to albedo, radiance and brightness temperature, whichever link brought them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.planck import Band, NarrowBand, ResponseBand
from tirosdr.calibration.two_point import by_strips
from tirosdr.model import Array, Channel, Coefficients

WAVELENGTHS = {"1": "0.63", "2": "0.86", "3a": "1.6", "3": "3.7", "3b": "3.7", "4": "10.8", "5": "12.0"}
SOLAR = ("1", "2", "3a")
MIN_SPAN_COUNTS = 50  # Between space and the target. With less, the views are blank or the channel is dead.
BELIEVABLE_DRIFT = (0.6, 2.0)
_GRID_K = np.arange(100, 400, 0.1)


@dataclass(frozen=True)
class Views:
    """The smoothed views that calibrate a thermal channel on each line, with NaN where not known."""

    target_k: Array
    target_counts: Array
    space_counts: Array

    @property
    def span_counts(self) -> Array:
        span = self.space_counts - self.target_counts
        return np.where((span >= MIN_SPAN_COUNTS) & np.isfinite(self.target_k), span, np.nan)


class Solar:
    """The calibration of a solar channel to albedo in percent, with one gain or two."""

    def __init__(self, table: Coefficients, years: float) -> None:
        self._dark, gains = table.number("dark"), table.numbers("gains")
        drift = table.numbers("drift_percent", (2,)) if "drift_percent" in table else np.zeros(2)
        factor = 1 + (drift[0] * years + drift[1] * years**2) / 100
        self.believable = years >= 0 and BELIEVABLE_DRIFT[0] < factor < BELIEVABLE_DRIFT[1]
        self._low, self._high = (float(gain * (factor if self.believable else 1)) for gain in gains[[0, -1]])
        self._knee = table.number("knee") if len(gains) > 1 else 0.0

    def albedo_percent(self, counts: Array) -> Array:
        above_knee = np.maximum(counts - self._knee, 0)
        return self._low * (counts - self._dark) + (self._high - self._low) * above_knee


class Thermal:
    """The calibration of a thermal channel: two points, and a correction for the detector's non-linearity.

    NESS 107 adds a table of corrections to the temperature. Later, a quadratic is added to the radiance.
    """

    def __init__(self, table: Coefficients) -> None:
        self.band: Band
        if "band" in table:
            self.band = NarrowBand(*map(float, table.numbers("band", (3,))))
        else:
            self.band = ResponseBand(
                table.number("first_per_cm"), table.number("step_per_cm"), table.numbers("response")
            )
        self._space_radiance = table.number("space_radiance", 0)
        self._quadratic = (
            table.numbers("quadratic", (3,)).astype(np.float32) if "quadratic" in table else None
        )
        self._corrections_k = None
        if "corrections_k" in table:
            self._scenes_k, self._targets_k = table.numbers("scenes_k"), table.numbers("targets_k")
            self._corrections_k = table.numbers("corrections_k", (len(self._targets_k), len(self._scenes_k)))

    def straight_line(self, views: Views) -> tuple[Array, Array]:
        """Return each line's slope and intercept, from counts to radiance."""
        slope = (self._space_radiance - self.band.radiance(views.target_k)) / views.span_counts
        return slope, self._space_radiance - slope * views.space_counts

    def radiance(self, counts: Array, views: Views) -> Array:
        if self._corrections_k is None:
            return self._uncorrected(counts, views)
        temperature_k = self.temperature_k(counts, views)
        corrected = np.interp(temperature_k, _GRID_K, self._grid_radiance)
        return np.where(np.isnan(temperature_k), self._uncorrected(counts, views), corrected)

    def temperature_k(self, counts: Array, views: Views) -> Array:
        """Convert a strip of lines, over which the target's temperature hardly changes."""
        temperature_k = self.band.temperature_k(self._uncorrected(counts, views))
        known_k = views.target_k[np.isfinite(views.target_k)]
        if self._corrections_k is None or not len(known_k):
            return temperature_k
        corrections_k = [np.interp(known_k.mean(), self._targets_k, row) for row in self._corrections_k.T]
        return temperature_k + np.interp(temperature_k, self._scenes_k, corrections_k)

    def _uncorrected(self, counts: Array, views: Views) -> Array:
        slope, intercept = (part.astype(np.float32)[:, np.newaxis] for part in self.straight_line(views))
        radiance = slope * counts + intercept
        return radiance if self._quadratic is None else radiance + polyval(radiance, self._quadratic)

    @cached_property
    def _grid_radiance(self) -> Array:
        return self.band.radiance(_GRID_K)


class Avhrr:
    """The calibration of one AVHRR on one day."""

    def __init__(self, table: Coefficients, time: datetime | None) -> None:
        self.origin = table.text("origin")
        self._thermometers = table.numbers("thermometers_k", (4, None))
        launch, until = (table.day(key) for key in ("drift_from", "drift_until"))
        day = time and min(time.date(), until or date.max)
        years = (day - launch).days / 365.25 if day and launch else 0
        solar, thermal = table.table("solar"), table.table("thermal")
        self.solar = {name: Solar(solar.table(name), years) for name in solar.content}
        self.thermal = {name: Thermal(thermal.table(name)) for name in thermal.content}
        self.drift_known = time is not None and all(each.believable for each in self.solar.values())

    def target_k(self, counts: Array) -> Array:
        """Average the platinum resistance thermometers (PRTs) that were read, given as (line, PRT)."""
        each_k = polyval(counts, self._thermometers.T, tensor=False)
        with np.errstate(invalid="ignore"):
            return np.nansum(each_k, axis=1) / np.isfinite(each_k).sum(axis=1)

    def channel(self, name: str, counts: Array, present: Array, views: Views | None) -> Channel | None:
        """Calibrate ten-bit counts on the lines or pixels ``present``. Return None if that is impossible."""
        description = f"{WAVELENGTHS[name]} µm"
        if name in self.solar:
            solar = self.solar[name]
            albedo = partial(by_strips, counts, present, lambda part, _: solar.albedo_percent(part))
            return Channel(description, "albedo", albedo)
        seen = present.reshape(len(present), -1).any(axis=1)
        if name not in self.thermal or views is None or np.isnan(views.span_counts[seen]).all():
            return None

        def made_by(convert: Callable[[Array, Views], Array]) -> Callable[[], Array]:
            def strip(part: Array, lines: slice) -> Array:
                return convert(
                    part, Views(views.target_k[lines], views.target_counts[lines], views.space_counts[lines])
                )

            return partial(by_strips, counts, present, strip)

        thermal = self.thermal[name]
        return Channel(
            description, "brightness_temperature", made_by(thermal.temperature_k), made_by(thermal.radiance)
        )
