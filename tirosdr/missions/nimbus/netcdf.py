"""The SCR's major frames as CF NetCDF. They are a track and not a swath."""

from importlib.metadata import version
from typing import BinaryIO

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.values import Variable

FORMAT_VERSION = 1
COORDINATES = ("time", "latitude", "longitude")


def write_scr(file: BinaryIO, times: Array, variables: dict[str, Variable]) -> None:
    import h5netcdf

    with h5netcdf.File(file, "w") as dataset:
        dataset.attrs.update(
            Conventions="CF-1.10",
            title="Selective Chopper Radiometer, by major frame of 16 s, in the order of the tape",
            source=f"Archive tape of the University of Oxford, decoded by tirosdr {version('tirosdr')}",
            platform="NIMBUS-5",
            instrument="SCR",
            format_version=FORMAT_VERSION,
        )
        sizes = {across: values.shape[1] for values, _, across in variables.values() if across}
        dataset.dimensions = {"frame": len(times), **sizes}
        names = np.array(scr.HOUSEKEEPING, np.dtype(object, metadata={"vlen": str}))
        dataset.create_variable("function", ("function",), data=names)
        seconds = np.where(np.isnat(times), np.nan, times.astype(np.int64))
        time = dataset.create_variable("time", ("frame",), data=seconds, fillvalue=np.nan)
        time.attrs.update(standard_name="time", units="seconds since 1970-01-01 00:00:00")
        for name, (values, attributes, across) in variables.items():
            is_float = values.dtype.kind == "f"
            axes = ("frame", across) if across else ("frame",)
            data, fill = (values.astype(np.float32), np.float32("nan")) if is_float else (values, None)
            variable = dataset.create_variable(name, axes, data=data, fillvalue=fill)
            variable.attrs.update(
                attributes | ({} if name in COORDINATES else {"coordinates": " ".join(COORDINATES)})
            )
