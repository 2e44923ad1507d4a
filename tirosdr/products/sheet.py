"""A quick look at a sounder: every channel side by side, each with its name and a colour bar."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tirosdr.model import Array, DecodedLink, Quality, Swath
from tirosdr.products.enhance import Palette, colourise, stretch
from tirosdr.products.style import Style
from tirosdr.products.waterfall import INK, PAPER

if TYPE_CHECKING:
    from tirosdr.orbit.geolocation import Geolocation

PANEL_WIDTH, MAX_PANEL_HEIGHT = 168, 520
SWATH_KM, GROUND_KM_PER_S = 2200, 6.6
GAP, HEADING, CAPTION, FOOT = 18, 52, 22, 44
MAX_COLUMNS = 8
NOTHING = (44, 48, 56)
WARMTH: Palette = [
    (0, (250, 250, 255)),
    (0.25, (132, 186, 228)),
    (0.5, (46, 92, 160)),
    (0.7, (104, 58, 122)),
    (0.87, (206, 88, 70)),
    (1, (250, 196, 96)),
]
GREYS: Palette = [(0, (0, 0, 0)), (1, (255, 255, 255))]


def sheet(swath: Swath, decoded: DecodedLink, style: Style) -> Array | None:
    """Draw the sheet, or return None if no channel has anything to show."""
    panels = _panels(swath)
    if not panels:
        return None
    line_s = swath.time_s[1] - swath.time_s[0] if len(swath.time_s) > 1 else 8
    height = int(
        np.clip(PANEL_WIDTH * len(swath.time_s) * line_s * GROUND_KM_PER_S / SWATH_KM, 24, MAX_PANEL_HEIGHT)
    )
    laid_out = _layout(swath, decoded.geolocations.get(swath.instrument), height, style)
    rows = -(-len(panels) // MAX_COLUMNS)
    columns, cell = -(-len(panels) // rows), CAPTION + height + FOOT
    image = Image.new("RGB", (GAP + max(columns, 3) * (PANEL_WIDTH + GAP), HEADING + rows * cell), PAPER)
    draw = ImageDraw.Draw(image)
    when = f"{decoded.start:%Y-%m-%d %H:%M} UTC" if decoded.start else ""
    title = "   ".join(filter(None, [(decoded.satellite or "").upper(), swath.title, when]))
    draw.text((GAP, 14), title, INK, ImageFont.load_default(20))
    draw.font = ImageFont.load_default(13)
    for place, (caption, values, unit, palette) in enumerate(panels):
        left, top = GAP + place % columns * (PANEL_WIDTH + GAP), HEADING + place // columns * cell
        draw.text((left, top + 3), caption.replace("µ", "u").replace("±", "+/-"), INK)
        valid = np.isfinite(values) & (swath.quality & Quality.BIT_ERRORS.value == 0)
        low, high = np.percentile(values[valid if valid.any() else np.isfinite(values)], [1, 99])
        low, high = min(low, (low + high) / 2 - 1), max(high, (low + high) / 2 + 1)
        pixels = colourise(stretch(np.nan_to_num(values), low, high), palette)
        pixels[np.isnan(values)] = NOTHING
        image.paste(Image.fromarray(laid_out(pixels)), (left, top + CAPTION))
        top += CAPTION + height + 6
        image.paste(
            Image.fromarray(colourise(np.tile(np.linspace(0, 1, PANEL_WIDTH), (8, 1)), palette)), (left, top)
        )
        digits = int(high - low < 20)
        draw.text((left, top + 11), f"{low:.{digits}f}", INK)
        draw.text((left + PANEL_WIDTH / 2, top + 11), unit, INK, anchor="ma")
        draw.text((left + PANEL_WIDTH, top + 11), f"{high:.{digits}f}", INK, anchor="ra")
    return np.array(image)


def _layout(
    swath: Swath, geolocation: "Geolocation | None", height: int, style: Style
) -> Callable[[Array], Array]:
    """Make a function from footprints to a panel. Located ones are north up, with true widths and coasts."""
    count, width = swath.quality.shape
    pixels, lines = np.arange(-1, width + 1), np.array([-0.5, count - 0.5])
    across = pixels.astype(float)
    if geolocation:
        across = np.pad(geolocation.across_km, 1, "reflect", reflect_type="odd")
    edges = np.interp([-0.5, width - 0.5], pixels, across)
    if geolocation:
        lines = lines[::-1] if geolocation.northbound else lines
        edges = edges[::-1] if geolocation.northbound == (geolocation.scan.angles_rad[0] > 0) else edges
    row_step, column_step = np.diff(lines)[0] / height, np.diff(edges)[0] / PANEL_WIDTH
    rows = np.rint(lines[0] + (np.arange(height) + 0.5) * row_step).astype(int)
    columns = np.interp(edges[0] + (np.arange(PANEL_WIDTH) + 0.5) * column_step, across, pixels)
    footprints = np.ix_(rows, np.rint(columns).astype(int))
    if not geolocation or "coasts" not in style.overlays:
        return lambda colours: colours[footprints]
    from tirosdr.products.overlay import Overlay

    def to_pixels(latitude_deg: Array, longitude_deg: Array) -> tuple[Array, Array]:
        line, pixel = geolocation.find(latitude_deg, longitude_deg)
        distance = np.interp(pixel, pixels, across, np.nan, np.nan)
        return (line - lines[0]) / row_step - 0.5, (distance - edges[0]) / column_step - 0.5

    overlay = Overlay(to_pixels, (height, PANEL_WIDTH), geolocation.region, ["coasts"])
    return lambda colours: overlay.drawn_on(colours[footprints], dark=True)


def _panels(swath: Swath) -> list[tuple[str, Array, str, Palette]]:
    """Give a panel for each channel: calibrated if possible, and otherwise in counts."""
    panels = []
    unseen = swath.quality & (Quality.MISSING | Quality.NOT_EARTH).value != 0
    for name in swath.counts | swath.channels:
        if channel := swath.channels.get(name):
            unit, palette = ("%", GREYS) if channel.quantity == "albedo" else ("K", WARMTH)
            panels.append((f"{name}:  {channel.description}", channel.values(), unit, palette))
        else:
            counts = swath.counts[name]
            panels.append(
                (f"{name}:  uncalibrated", np.where(unseen | (counts == 0), np.nan, counts), "counts", GREYS)
            )
    return [panel for panel in panels if np.isfinite(panel[1]).any()]
