"""Radiance and brightness temperature. Radiances are in mW/(m² sr cm⁻¹) throughout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Array

C1 = 1.1910427e-5
C2 = 1.4387752
RADIANCE_UNITS = "mW m-2 sr-1 (cm-1)-1"


class Band(Protocol):
    """How an instrument's channel sees a black body, by Planck's law."""

    def radiance(self, temperature_k: ArrayLike) -> Array: ...

    def temperature_k(self, radiance: ArrayLike) -> Array:
        """Return the brightness temperature, or NaN where no temperature gives that radiance."""


@dataclass(frozen=True)
class NarrowBand:
    """A channel as one wavenumber, at which it sees the temperature ``offset_k + slope·T``."""

    wavenumber_per_cm: float
    offset_k: float = 0.0
    slope: float = 1.0

    def radiance(self, temperature_k: ArrayLike) -> Array:
        return _planck(self.wavenumber_per_cm, self.offset_k + self.slope * np.asarray(temperature_k))

    def temperature_k(self, radiance: ArrayLike) -> Array:
        positive = np.where(np.greater(radiance, 0), radiance, np.nan)
        seen_k = C2 * self.wavenumber_per_cm / np.log1p(C1 * self.wavenumber_per_cm**3 / positive)
        return (seen_k - self.offset_k) / self.slope


@dataclass(frozen=True, eq=False)
class ResponseBand:
    """A channel as its spectral response, at evenly spaced wavenumbers (NESS 107 section 5)."""

    first_per_cm: float
    step_per_cm: float
    weights: Array

    @property
    def wavenumbers_per_cm(self) -> Array:
        return self.first_per_cm + self.step_per_cm * np.arange(len(self.weights))

    @property
    def centroid_per_cm(self) -> float:
        return float(np.average(self.wavenumbers_per_cm, weights=self.weights))

    def radiance(self, temperature_k: ArrayLike) -> Array:
        spectra = _planck(self.wavenumbers_per_cm, np.asarray(temperature_k, float)[..., np.newaxis])
        return spectra @ self.weights / self.weights.sum()

    def temperature_k(self, radiance: ArrayLike) -> Array:
        """Invert Planck's law at the centroid, and correct the small error from a table."""
        return np.interp(
            NarrowBand(self.centroid_per_cm).temperature_k(radiance), *self._correction, np.nan, np.nan
        )

    @cached_property
    def _correction(self) -> tuple[Array, Array]:
        true_k = np.linspace(50, 450, 101)
        return NarrowBand(self.centroid_per_cm).temperature_k(self.radiance(true_k)), true_k


def _planck(wavenumber_per_cm: float | Array, temperature_k: Array) -> Array:
    with np.errstate(over="ignore", divide="ignore"):
        return C1 * wavenumber_per_cm**3 / np.expm1(C2 * wavenumber_per_cm / temperature_k)
