"""A swath as CF NetCDF."""

from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, BinaryIO

import h5netcdf
import numpy as np

from tirosdr.calibration.planck import RADIANCE_UNITS
from tirosdr.common.strips import Strips, strips_of
from tirosdr.model import Array, Channel, DecodedLink, Quality, Swath

if TYPE_CHECKING:
    from tirosdr.orbit.geolocation import Geolocation

FORMAT_VERSION = 1
STRIP_LINES = 256
PLACES = {"latitude": "degrees_north", "longitude": "degrees_east"}
QUANTITIES = {
    "brightness_temperature": {"units": "K", "standard_name": "toa_brightness_temperature"},
    "albedo": {"units": "%", "comment": "For an overhead Sun at 1 AU"},
}
RADIANCE_NAMES = {
    RADIANCE_UNITS: "toa_outgoing_radiance_per_unit_wavenumber",
    "W m-2 sr-1 um-1": "toa_outgoing_radiance_per_unit_wavelength",
}


def write_netcdf(file: BinaryIO, swath: Swath, decoded: DecodedLink) -> None:
    with h5netcdf.File(file, "w") as dataset:
        dataset.dimensions = dict(zip(("line", "pixel"), swath.quality.shape, strict=True))
        about = {
            "Conventions": "CF-1.10",
            "title": f"{swath.title}, in the order sent",
            "source": f"{decoded.link.upper()} decoded by tirosdr {version('tirosdr')}",
            "platform": decoded.satellite and decoded.satellite.upper(),
            "instrument": swath.title,
            "coefficients": swath.origin,
            "format_version": FORMAT_VERSION,
        }
        dataset.attrs.update({key: value for key, value in about.items() if value})
        time = dataset.create_variable("time", ("line",), data=swath.time_s.astype(float))
        if decoded.start:
            since = f"seconds since {decoded.start:%Y-%m-%d %H:%M:%S.%f}"
            time.attrs.update(standard_name="time", units=since)
        else:
            time.attrs.update(long_name="time from the first frame, whose date is not known", units="s")

        coordinates = "time"
        if geolocation := decoded.geolocations.get(swath.instrument):
            coordinates = "time latitude longitude"
            _add_places(dataset, geolocation)

        def add(name: str, values: Array, **attributes: Any) -> None:
            # Noisy floats hardly compress, and trying would take most of the time.
            options: dict[str, Any] = {"compression": "gzip", "compression_opts": 1}
            if values.dtype.kind == "f":
                options = {"fillvalue": np.float32("nan")}
            if isinstance(values, Strips) and "compression" in options:
                options["chunks"] = min(values.step, len(values)), values.shape[1]
            variable = dataset.create_variable(name, ("line", "pixel"), values.dtype, **options)
            for rows, strip in strips_of(values):
                variable[rows] = strip
            variable.attrs.update(attributes, coordinates=coordinates)

        masks, meanings = np.array([*Quality], np.uint8), " ".join(str(flag.name).lower() for flag in Quality)
        add("quality", swath.quality, standard_name="status_flag", flag_masks=masks, flag_meanings=meanings)
        for name, channel in swath.channels.items():
            label = f"channel {name}, {channel.description}"
            long_name = f"{channel.quantity.replace('_', ' ')} in {label}"
            units = QUANTITIES.get(channel.quantity) or _radiance(channel)
            add(f"ch{name}", channel.values(), long_name=long_name, ancillary_variables="quality", **units)
            if channel.radiance:
                long_name = f"radiance in {label}"
                add(f"radiance_ch{name}", channel.radiance(), long_name=long_name, **_radiance(channel))
        for name, (description, values) in swath.extras.items():
            add(name, values, long_name=description, units="1")
        for name, counts in swath.counts.items():
            if name not in swath.channels:
                long_name = f"uncalibrated counts in channel {name}; 0 is missing"
                add(f"counts_ch{name}", counts, long_name=long_name, units="1")


def _radiance(channel: Channel) -> dict[str, str]:
    units = channel.radiance_units or RADIANCE_UNITS
    return {"units": units} | ({"standard_name": RADIANCE_NAMES[units]} if units in RADIANCE_NAMES else {})


def _add_places(dataset: h5netcdf.File, geolocation: "Geolocation") -> None:
    dataset.attrs["orbit_epoch"] = f"{geolocation.orbit.epoch:%Y-%m-%dT%H:%M:%SZ}"
    dataset.attrs.update({f"offset_{name}": value for name, value in asdict(geolocation.offsets).items()})
    for name, units in PLACES.items():
        variable = dataset.create_variable(name, ("line", "pixel"), np.float32, fillvalue=np.float32("nan"))
        variable.attrs.update(standard_name=name, units=units)
    for first in range(0, geolocation.lines, STRIP_LINES):
        rows = slice(first, min(first + STRIP_LINES, geolocation.lines))
        for name, values in zip(PLACES, geolocation.grid(rows), strict=True):
            dataset[name][rows] = values
