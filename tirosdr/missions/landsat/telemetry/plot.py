"""A quick look at Landsat's telemetry: its main values against time, without those that are suspect."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tirosdr.missions.landsat.telemetry.table import is_suspect
from tirosdr.model import Array, DecodedLink
from tirosdr.products.waterfall import INK, PAPER, ticks

WIDTH, HEIGHT = 520, 170
LEFT, RIGHT, ABOVE, BELOW, HEADING = 66, 22, 50, 40, 44
GRID, FAINT = (44, 50, 62), (140, 150, 165)
COLOURS = [(255, 196, 92), (96, 190, 240), (240, 116, 128), (128, 214, 150), (196, 156, 250), (230, 230, 236)]
AXES = ("roll", "pitch", "yaw")


class Panel(NamedTuple):
    """One plot on the sheet."""

    title: str
    table: str
    columns: dict[str, str]  # With their labels.
    scale: float = 1
    min_span: float = 1
    nested: bool = False
    """Whether values often coincide, so that each curve's dots must be smaller than the last one's."""


def _sensors(*names: str) -> dict[str, str]:
    return {f"{name}_c": name.replace("_", " ").replace("scan line ", "") for name in names}


_OPTICS = _sensors("primary_mirror", "secondary_mirror", "relay_optics", "shutter_hub")
PANELS = (
    Panel(
        "Thematic Mapper (°C)",
        "sensors",
        _sensors("blackbody", "silicon_focal_plane", "shutter_flag", "scan_line_corrector", "baffle"),
    ),
    Panel("Its optics (°C)", "subcommutators", _OPTICS),
    Panel("Its cold focal plane (°C)", "sensors", _sensors("cold_focal_plane")),
    Panel(
        "Its calibration lamps (mA)", "sensors", {"lamp_1_ma": "lamp 1", "lamp_2_ma": "lamp 2"}, nested=True
    ),
    Panel(
        "Attitude error (°)",
        "attitude",
        {f"{axis}_error_rad": axis for axis in AXES},
        180 / np.pi,
        0.02,
        True,
    ),
    Panel(
        "Turn in 0.512 s (seconds of arc)", "gyros", {f"{axis}_rad": axis for axis in "xyz"}, 648_000 / np.pi
    ),
    Panel("Euler parameters", "attitude", {f"euler_{n}": str(n) for n in (1, 2, 3, 4)}),
    Panel("Inertial position (km)", "ephemeris", {f"{axis}_m": axis for axis in "xyz"}, 1e-3),
)

Curves = dict[str, tuple[Array, Array]]


def telemetry_plot(decoded: DecodedLink) -> Array | None:
    """Draw the sheet, or return None if no value could be converted."""
    panels = [(panel, curves) for panel in PANELS if (curves := _curves(decoded, panel))]
    if not panels:
        return None
    cell = LEFT + WIDTH + RIGHT, ABOVE + HEIGHT + BELOW
    image = Image.new("RGB", (2 * cell[0], HEADING + -(-len(panels) // 2) * cell[1] + 8), PAPER)
    draw = ImageDraw.Draw(image)
    draw.text((LEFT, 14), _title(decoded), INK, ImageFont.load_default(20))
    draw.font = ImageFont.load_default(13)
    end_s = max(float(decoded.tables["telemetry_frames"]["time_s"][-1]), 1)
    for place, (panel, curves) in enumerate(panels):
        _draw(draw, place % 2 * cell[0] + LEFT, HEADING + place // 2 * cell[1] + ABOVE, panel, curves, end_s)
    return np.array(image)


def _title(decoded: DecodedLink) -> str:
    day, ms = decoded.details.get("day_of_year"), decoded.details.get("ms_of_day")
    when = f"{decoded.start:%Y-%m-%d %H:%M:%S} UTC" if decoded.start else ""
    if not when and day and ms is not None:
        when = f"day {day}, {ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02} UTC"
    return "   ".join(filter(None, [f"{(decoded.satellite or 'landsat').upper()} telemetry", when]))


def _curves(decoded: DecodedLink, panel: Panel) -> Curves:
    table, curves = decoded.tables.get(f"telemetry_{panel.table}", {}), {}
    for name in filter(table.__contains__, panel.columns):
        shown = np.isfinite(table[name]) & ~is_suspect(table, name)
        if shown.any():
            curves[panel.columns[name]] = table["time_s"][shown].clip(0), panel.scale * table[name][shown]
    return curves


def _draw(draw: ImageDraw.ImageDraw, left: int, top: int, panel: Panel, curves: Curves, end_s: float) -> None:
    # A few wrong values are not found out, and must not set the scale.
    ends = np.array([np.percentile(values, [1, 99], method="nearest") for _, values in curves.values()])
    middle, half = (ends.max() + ends.min()) / 2, 0.56 * max(np.ptp(ends), panel.min_span)
    low, bottom = middle - half, top + HEIGHT
    for share, label in ticks(low, middle + half):
        draw.line([(left, y := bottom - share * HEIGHT), (left + WIDTH, y)], GRID)
        draw.text((left - 8, y), label, FAINT, anchor="rm")
    for share, label in ticks(0, end_s):
        draw.line([(x := left + share * WIDTH, top), (x, bottom)], GRID)
        draw.text((x, bottom + 5), label, FAINT, anchor="ma")
    draw.rectangle([left, top, left + WIDTH, bottom], outline=GRID)
    draw.text((left + WIDTH, bottom + 21), "Time (s)", FAINT, anchor="ra")
    draw.text((left, top - 25), panel.title, INK, ImageFont.load_default(15), anchor="ls")
    label_x = float(left)
    for n, (label, (time_s, values)) in enumerate(curves.items()):
        colour = COLOURS[n]
        draw.text((label_x, top - 7), label, colour, anchor="ls")
        label_x += draw.textlength(label) + 14
        inside = np.abs(values - middle) <= half
        points = np.column_stack(
            [left + time_s / end_s * WIDTH, bottom - (values - low) / (2 * half) * HEIGHT]
        )
        # Dots and no lines, so that a gap shows as one.
        radius = 1 + (len(points) < WIDTH / 4) + 2 * panel.nested * (len(curves) - 1 - n)
        for x, y in np.unique(points[inside].round().astype(int), axis=0).tolist():
            draw.ellipse([x - radius, y - radius, x + radius, y + radius], colour)
