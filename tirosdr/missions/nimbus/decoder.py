"""An archive tape of Nimbus 5's Selective Chopper Radiometer."""

from datetime import UTC, datetime
from functools import partial

import numpy as np

from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.contents import DAY_S, NO_TIME, Contents, moments, number, spelt
from tirosdr.missions.nimbus.records import Records, State
from tirosdr.missions.nimbus.values import Variable, essentials, housekeeping, the_rest
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, satellite_named


def decode_scr(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    records = Records.of(received.words)
    frames, owners = records.major_frames(valid=True)
    decoded = DecodedLink("nimbus-scr", records.words, np.arange(len(records.words)), received.snr_db)
    decoded.warnings += records.warnings()
    if np.isin(scr.kinds(records.words), [*scr.Kind]).any():
        decoded.name_satellite(satellite_named("nimbus-5", context.catalogue), context, "")

    fitting = [int((number(frames["second"], order) < DAY_S).sum()) for order in (True, False)]
    if not (high_first := fitting[1] <= 2 * fitting[0] + 2):
        decoded.warnings.append(
            "The times fit a day only with the low half of a double word first, as was used."
        )
    contents = Contents.of(records, high_first)
    missing = contents.count(records, frames, owners)
    dates = contents.dates or _given_date(decoded, context, frames)
    times = _times(frames, owners, dates, high_first)
    _date(decoded, times, context, bool(contents.dates))

    doubtful, doubtful_owners = records.major_frames(valid=False)
    decoded.warnings += _losses(contents, len(frames), missing, len(doubtful))
    decoded.details |= {
        "frames": len(frames),
        "frames_in_sync": len(frames),
        "frames_missing": max(missing, len(doubtful)),
        "tape": {
            "form": records.form(),
            "checksum": records.checksum,
            "days": len(contents.days),
            "orbits": len(contents.orbits),
            "records": len(records.states),
            "records_verified": int(records.valid.sum()),
            "records_mended": int((records.states == State.MENDED).sum()),
            "bytes_skipped": int(records.where.skipped_bytes.sum()),
        },
    }
    if context.instruments:
        decoded.tables |= contents.tables() | {"scr_records": records.table()}
        if len(frames):
            _add_products(decoded, frames, times, high_first)
        if len(doubtful):
            doubtful_times = _times(doubtful, doubtful_owners, dates, high_first)
            columns = _columns(doubtful_times, essentials(doubtful, high_first))
            offsets = records.where.offset_bytes[doubtful_owners]
            decoded.tables["scr_unverified"] = {"offset_bytes": offsets, **columns}
    return decoded


def _given_date(decoded: DecodedLink, context: DecodeContext, frames: Array) -> list[tuple[int, int, int]]:
    """Take the date from the user, for a tape whose own dates are all lost."""
    if year := context.year or (context.start and context.start.year):
        decoded.origins["year"] = context.origin("year" if context.year else "start")
        return [(0, year, int(frames["day"][:1].sum()))]
    if len(frames):
        decoded.warnings.append("No day header or summary with a year was read. Give it with --year.")
    return []


def _times(frames: Array, owners: Array, dates: list[tuple[int, int, int]], high_first: bool) -> Array:
    """Date the frames, which have no year, by the last date before them on the tape."""
    if not dates:
        return np.full(len(frames), NO_TIME)
    indices, years, days = np.transpose(dates)
    latest = (np.searchsorted(indices, owners) - 1).clip(0)
    return moments(frames["day"], number(frames["second"], high_first), years[latest], days[latest])


def _date(decoded: DecodedLink, times: Array, context: DecodeContext, by_tape: bool) -> None:
    known = times[~np.isnat(times)]
    if not len(known):
        return
    first, last = (time.astype(datetime).replace(tzinfo=UTC) for time in (known[0], known.max()))
    decoded.start, decoded.origins["start"] = first, "frames"
    decoded.details["end"] = f"{last:%Y-%m-%dT%H:%M:%S}.000Z"
    if by_tape and context.year and not first.year <= context.year <= last.year:
        decoded.warnings.append(f"The tape says {first.year}, which was used in place of {context.year}.")
    if timeless := len(times) - len(known):
        decoded.warnings.append(
            f"{timeless:,} major frames have a day or second that cannot be, and so no time."
        )


def _losses(contents: Contents, read: int, missing: int, doubtful: int) -> list[str]:
    notes = []
    if contents.days_announced > len(contents.days):
        notes.append(
            f"The summary announces {contents.days_announced} days, and {len(contents.days)} were found."
        )
    if missing:
        notes.append(f"{missing:,} major frames are missing. tables/scr_orbits.csv shows from which orbits.")
    if doubtful:
        where = f"Major frames of damaged records ({doubtful:,}) are only in tables/scr_unverified.csv"
        notes.append(f"{where}. Any of their values may be wrong.")
    return notes if read else [*notes, "No sound major frame was read, so there are no radiances."]


def _add_products(decoded: DecodedLink, frames: Array, times: Array, high_first: bool) -> None:
    from tirosdr.missions.nimbus.netcdf import write_scr
    from tirosdr.missions.nimbus.track import write_track

    variables = essentials(frames, high_first)
    decoded.tables["scr"] = _columns(times, variables)
    decoded.tables["scr_housekeeping"] = {"time": decoded.tables["scr"]["time"]} | {
        name: column if (column % 1).any() else column.astype(int)
        for name, column in zip(scr.HOUSEKEEPING, housekeeping(frames).T, strict=True)
    }
    decoded.files["scr.nc"] = lambda file: write_scr(file, times, variables | the_rest(frames))
    decoded.files["pictures/scr_track.png"] = partial(write_track, times=times, variables=variables)


def _columns(times: Array, variables: dict[str, Variable]) -> dict[str, Array]:
    """Make a row for each major frame, with a column for each sample."""
    columns = {"time": spelt(times)}
    for name, (values, _, across) in variables.items():
        values = np.ma.masked_invalid(values.round(10), copy=False) if values.dtype.kind == "f" else values
        columns |= {f"{name}_{n}": part for n, part in enumerate(values.T, 1)} if across else {name: values}
    return columns
