"""A quick look at an SCR tape: the track on a map, and every channel against time and against latitude."""

from typing import BinaryIO

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dsp.arrays import Array
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.values import Variable
from tirosdr.orbit.basemap import coasts
from tirosdr.orbit.globe import Region
from tirosdr.products.enhance import colourise, stretch
from tirosdr.products.png import save_png
from tirosdr.products.sheet import NOTHING, WARMTH
from tirosdr.products.waterfall import INK, MARK, PAPER

LEFT, TOP, GAP = 110, 52, 20
MAP_WIDTH, TIME_WIDTH, STRIP_HEIGHT, STRIP_GAP = 1260, 1000, 46, 10
LATITUDE_LEFT = LEFT + TIME_WIDTH + GAP
LATITUDE_WIDTH = MAP_WIDTH - TIME_WIDTH - GAP
STRIPS_TOP = TOP + MAP_WIDTH // 2 + 84
PANEL, COAST = (28, 33, 43), (120, 130, 144)
COLOURS = {"A": (132, 186, 228), "B": (186, 160, 236), "C": (120, 208, 170), "D": MARK}
CROWD = 12_000  # More major frames than this get smaller dots, so that the coasts still show.
MAPPED = ("C4", *scr.CHANNELS)  # The first of these that has values colours the track.
TICKS_S = (60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, *(86_400 * 2**n for n in range(12)))


def write_track(file: BinaryIO, times: Array, variables: dict[str, Variable]) -> None:
    height = STRIPS_TOP + len(scr.CHANNELS) * (STRIP_HEIGHT + STRIP_GAP) + 30
    image = Image.new("RGB", (LEFT + MAP_WIDTH + 2 * GAP, height), PAPER)
    draw, known = ImageDraw.Draw(image), times[~np.isnat(times)]
    span = f"{known.min()} to {known.max()} UTC".replace("T", " ", 2) if len(known) else "year unknown"
    draw.text((LEFT, 14), f"NIMBUS-5   SCR   {span}", INK, ImageFont.load_default(20))
    draw.font = ImageFont.load_default(13)
    latitude, longitude = variables["latitude"].values, variables["longitude"].values
    channels = {name: variables[f"ch{name}"].values.reshape(len(times), -1) for name in scr.CHANNELS}
    _map(image, draw, latitude, longitude, channels)

    if len(known):
        seconds = np.where(np.isnat(times), np.nan, times.astype(np.int64))
    else:
        seconds = 86_400.0 * (variables["day_of_year"].values - 1.0) + variables["second_of_day"].values
    # One frame with a wrong day must not squeeze all the others.
    early, late = np.nanpercentile(seconds, [1, 99], method="nearest")
    seconds = np.where(np.abs(seconds - (early + late) / 2) <= late - early + 86_400, seconds, np.nan)
    first, length = np.nanmin(seconds), np.nanmax(seconds) - np.nanmin(seconds) + scr.MAJOR_FRAME_S
    draw.text((LEFT, STRIPS_TOP - 22), "Radiance along the track, in mW/(m2 sr cm-1)", INK)
    draw.text((LATITUDE_LEFT, STRIPS_TOP - 22), "and by latitude", INK)
    for place, (name, values) in enumerate(channels.items()):
        top = STRIPS_TOP + place * (STRIP_HEIGHT + STRIP_GAP)
        draw.text((GAP, top + STRIP_HEIGHT / 2), name, COLOURS[name[0]], ImageFont.load_default(17), "lm")
        low, high = _limits(values)
        for value, y, anchor in ((high, top, "rt"), (low, top + STRIP_HEIGHT, "rb")):
            if np.isfinite(values).any():
                draw.text((LEFT - 6, y), f"{value:.3g}", COAST, anchor=anchor)
        within_s = (np.arange(values.shape[1]) + 0.5) * scr.MAJOR_FRAME_S / values.shape[1]
        heights = (values - low) / (high - low)
        for left, width, shares in (
            (LEFT, TIME_WIDTH, (seconds[:, np.newaxis] + within_s - first) / length),
            (LATITUDE_LEFT, LATITUDE_WIDTH, (latitude[:, np.newaxis] + 90) / 180),
        ):
            image.paste(_dots(shares, heights, width, COLOURS[name[0]]), (left, top))
    _axes(draw, height - 34, first, length, bool(len(known)))
    save_png(file, np.asarray(image))


def _limits(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite[:: len(finite) // 20_000 + 1], [0.05, 99.95]) if len(finite) else (0, 1)
    return (low, high) if high > low else (0.9 * low, 1.1 * high)


def _map(
    image: Image.Image,
    draw: ImageDraw.ImageDraw,
    latitude: Array,
    longitude: Array,
    channels: dict[str, Array],
) -> None:
    width, height = MAP_WIDTH, MAP_WIDTH // 2
    name = next((name for name in MAPPED if np.isfinite(channels[name]).any()), MAPPED[0])
    values, (low, high) = np.fmax.reduce(channels[name], axis=1), _limits(channels[name])
    colours = colourise(stretch(np.nan_to_num(values), low, high), WARMTH)
    colours[np.isnan(values)] = NOTHING
    pixels, placed = np.full((height, width, 3), PANEL, np.uint8), np.isfinite(latitude)
    rows, columns = (90 - latitude[placed]) * height / 180, (longitude[placed] + 180) * width / 360
    for down, across in np.ndindex((2, 2) if len(rows) > CROWD else (3, 3)):
        place = (rows.astype(int) + down - 1).clip(0, height - 1), (columns.astype(int) + across - 1) % width
        pixels[place] = colours[placed]
    chart = Image.fromarray(pixels)
    pen, (north, east) = ImageDraw.Draw(chart), coasts(Region(0, 0, 180), min_km2=5000)
    points = np.column_stack([(east + 180) * width / 360, (90 - north) * height / 180]).astype(np.float32)
    for line in np.split(points, np.flatnonzero(np.isnan(north)) + 1):
        if len(rows) > CROWD:
            pen.line(line[:-1].ravel().tolist(), PAPER, 3)
        pen.line(line[:-1].ravel().tolist(), INK if len(rows) > CROWD else COAST)
    image.paste(chart, (LEFT, TOP))
    for degrees in range(-60, 61, 30):
        draw.text(
            (LEFT - 6, TOP + (90 - degrees) * height / 180), _degrees(degrees, "SN"), COAST, anchor="rm"
        )
    for degrees in range(-120, 121, 60):
        place = LEFT + (degrees + 180) * width / 360, TOP + height + 4
        draw.text(place, _degrees(degrees, "WE"), COAST, anchor="ma")
    bar, top = colourise(np.tile(np.linspace(0, 1, LATITUDE_WIDTH), (8, 1)), WARMTH), TOP + height + 24
    image.paste(Image.fromarray(bar), (LATITUDE_LEFT, top))
    labels = (0, f"{low:.3g}", "la"), (0.5, f"channel {name}", "ma"), (1, f"{high:.3g}", "ra")
    for share, text, anchor in labels:
        draw.text((LATITUDE_LEFT + share * LATITUDE_WIDTH, top + 11), text, INK, anchor=anchor)


def _dots(shares: Array, heights: Array, width: int, colour: tuple[int, int, int]) -> Image.Image:
    """Draw dots and not lines, so that gaps show. They are brighter where they are dense."""
    shown = np.isfinite(shares + heights)
    columns = (np.broadcast_to(shares, shown.shape)[shown] * width).astype(int).clip(0, width - 1)
    rows = ((1 - heights[shown].clip(0, 1)) * (STRIP_HEIGHT - 2)).astype(int)
    counts = np.bincount(rows * width + columns, minlength=STRIP_HEIGHT * width).reshape(-1, width)
    if len(rows) < 2 * width:
        counts += np.roll(counts, 1, axis=0)
        counts[:, 1:] += counts[:, :-1]
    levels = np.where(counts, 0.5 + 0.5 * counts / max(np.percentile(counts, 98), 1), 0)
    return Image.fromarray(colourise(levels, [(0, PANEL), (1, colour)]))


def _axes(draw: ImageDraw.ImageDraw, top: int, first_s: float, length_s: float, dated: bool) -> None:
    step = next((step for step in TICKS_S if length_s / step <= 10), TICKS_S[-1])
    ticks = [
        (LEFT + TIME_WIDTH * (second - first_s) / length_s, _moment(second, dated))
        for second in range(-(-int(first_s) // step) * step, int(first_s + length_s), step)
    ]
    ticks += [(LATITUDE_LEFT + LATITUDE_WIDTH * (n + 90) / 180, _degrees(n, "SN")) for n in (-60, 0, 60)]
    for x, text in ticks:
        draw.line((x, top - 5, x, top - 1), INK)
        draw.text((x, top + 2), text, INK, anchor="ma")


def _moment(second: int, dated: bool) -> str:
    if second % 86_400:
        return f"{second // 3600 % 24:02}:{second // 60 % 60:02}"
    return str(np.datetime64(second // 86_400, "D")) if dated else f"day {second // 86_400 + 1}"


def _degrees(degrees: int, sides: str) -> str:
    return f"{abs(degrees)}°" + sides[degrees > 0] * bool(degrees)
