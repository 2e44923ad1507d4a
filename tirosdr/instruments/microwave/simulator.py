"""AMSU-A and MHS looking at an invented atmosphere.

The layouts and the physics are written out again here, so that a slip in the decoder cannot cancel itself.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.model import Array, Catalogue, Coefficients

NOISE_K = 0.15
WARM_LOAD_K = {"a1-1": 289.0, "a1-2": 291.5, "a2": 285.5, "mhs": 283.0}
INSTRUMENT_K = 294.0
AMSU_GHZ = np.array([23.8, 31.4, 50.3, 52.8, 53.596, 54.4, 54.94, 55.5, *[57.29] * 6, 89.0])
AMSU_ANTENNAS = ["a2"] * 2 + ["a1-2"] * 3 + ["a1-1"] * 2 + ["a1-2"] + ["a1-1"] * 7
MHS_GHZ = np.array([89.0, 157.0, 183.311, 183.311, 190.311])

# For each channel, in K: the clear sea at nadir, and what land, moist air, a storm and the limb add to it.
AMSU_RESPONSE_K = np.array(
    [
        [172, 158, 222, 256, 251, 237, 227, 218, 212, 215, 222, 231, 242, 253, 218],
        [105, 118, 55, 12, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 60],
        [12, 5, 4, 2.5, 2.5, 2, 1.2, -0.8, -2, -1.8, -1.5, -1.2, -1.5, -2, 9],
        [35, 45, 10, -8, -5, -2, 0, 0, 0, 0, 0, 0, 0, 0, -30],
        [10, 8, 12, -4, -11, -11, -8, -4, 1, 3, 4, 5, 5, 4, 8],
    ]
)
MHS_RESPONSE_K = np.array(
    [
        [218, 262, 246, 260, 271],
        [60, 18, 0, 0, 3],
        [9, 6, -6, -5, -3],
        [-30, -85, -18, -45, -70],
        [8, 3, -5, -5, -4],
    ]
)


def amsu_scene_k(scan: int) -> Array:
    """Return (pixel, channel) for the scan that starts ``8 * scan`` seconds after frame 0."""
    return _weather(8.0 * scan, np.linspace(-48.33, 48.33, 30)) @ AMSU_RESPONSE_K


def mhs_scene_k(scan: int) -> Array:
    """Return (pixel, channel) for one scan of MHS, which makes three in 8 s."""
    return _weather(8 / 3 * scan, np.linspace(-49.44, 49.44, 90)) @ MHS_RESPONSE_K


def amsu_words(
    scan: int, satellite: str, random: np.random.Generator | None = None, jitter_s: float = 0.0
) -> tuple[Array, Array]:
    """Return the bytes that A1 and A2 send in one scan, with their fill. They are up to ``jitter_s`` late."""
    random = random or np.random.default_rng([8, scan % 2**32])
    a1, a2 = _amsu_bursts(scan, satellite, random)
    late_a1_s, late_a2_s = jitter_s * random.random(len(a1)), jitter_s * random.random(len(a2))
    return _among_fill(a1, 13, late_a1_s).ravel(), _among_fill(a2, 7, late_a2_s).ravel()


def _weather(time_s: float, angles_deg: Array) -> Array:
    """Return for each footprint 1, and its amounts of land, moisture, storm and limb."""
    angles_rad = np.radians(angles_deg)
    across_km = 6371 * (np.arcsin(1.133 * np.sin(angles_rad)) - angles_rad)
    down_per_km, across_per_km, phases_rad, amplitudes = _waves()
    waves = np.sin(6.6 * time_s * down_per_km + np.multiply.outer(across_km, across_per_km) + phases_rad)
    height, moisture, lift = (waves * amplitudes).sum(axis=-1).T
    storm = np.tanh((0.6 * moisture + 0.8 * lift - 0.9).clip(min=0))
    land = (1 + np.tanh(8 * (height - 0.3))) / 2 * (1 - storm / 2)  # Rain hides the ground.
    limb = (1 / np.cos(angles_rad) - 1) / 0.5
    return np.column_stack(
        [np.ones(len(land)), land, moisture * (1 - land / 2), storm, limb * (1 - land / 2)]
    )


@cache
def _waves() -> tuple[Array, Array, Array, Array]:
    """Make three fields of unit variance, each a sum of waves from 150 to 4000 km long."""
    random = np.random.default_rng(1998)
    lengths_km = np.geomspace(150, 4000, 48)
    headings_rad, phases_rad = random.uniform(0, 2 * np.pi, (2, 3, len(lengths_km)))
    amplitudes = lengths_km ** np.array([[0.9], [0.8], [0.3]])
    amplitudes /= np.sqrt((amplitudes**2).sum(axis=1, keepdims=True) / 2)
    per_km = 2 * np.pi / lengths_km
    return per_km * np.cos(headings_rad), per_km * np.sin(headings_rad), phases_rad, amplitudes


def _amsu_bursts(cycle: int, satellite: str, random: np.random.Generator) -> list[list[tuple[float, Array]]]:
    """Return the words of a scan of A1 and of A2, in groups with the second at which each is ready."""
    table = _coefficients("amsua", satellite)
    counts = np.empty((34, 15), int)
    for index, (scene_k, antenna) in enumerate(zip(amsu_scene_k(cycle).T, AMSU_ANTENNAS, strict=True)):
        channel, at_k = table.table("channels").table(str(index + 1)), table.table(antenna)
        warm_k = WARM_LOAD_K[antenna] + _at_instrument_temperature(at_k, channel, "warm_bias_k")
        share = _views(scene_k, 2, warm_k, AMSU_GHZ[index], at_k, channel, random)
        counts[:, index] = np.rint(11_000 + 230 * index + _drift(8.0 * cycle) + (4800 + 90 * index) * share)
    if satellite == "noaa-15":
        counts[:, [6, 14]] = counts[:, [14, 6]]

    def thermometers(antenna: str) -> list[int]:
        """Return the counts of the shelf's thermometer, and then those of the warm load's."""
        shelf = table.table(antenna).numbers("instrument_polynomial")
        load = table.table(antenna).numbers("warm_load_polynomials", (None, None))
        return [round(_solve(shelf, INSTRUMENT_K, 32_767))] + [
            round(_solve(row, WARM_LOAD_K[antenna], 32_767)) for row in load
        ]

    a1_sensors, a2_sensors = np.full(46, 17_000), np.full(20, 17_000)
    a1_sensors[[32, *range(35, 40)]] = thermometers("a1-1")
    a1_sensors[[33, *range(40, 45)]] = thermometers("a1-2")
    a2_sensors[[10, *range(12, 19)]] = thermometers("a2")
    a1 = _unit_bursts(0x01, 4, counts[:, 2:], a1_sensors)
    return [a1, _unit_bursts(0x02, 2, counts[:, :2], a2_sensors)]


def _unit_bursts(identifier: int, positions: int, counts: Array, sensors: Array) -> list[tuple[float, Array]]:
    def view(step: int, *readings: Array) -> Array:
        return np.concatenate([np.full(positions, 600 + 303 * step), *readings]) << 1

    return [
        (0.0, np.array([0xFFFF, 0xFF00 | identifier, 0x0200, 0x0000])),
        *((0.2 * (step + 1), view(step, counts[step])) for step in range(30)),
        (6.7, view(40, *counts[30:32], sensors)),
        (7.6, view(68, *counts[32:34])),
    ]


def _among_fill(bursts: list[tuple[float, Array]], words_per_frame: int, late_s: Array) -> Array:
    """Read the words out at a steady rate, with fill whenever none is waiting."""
    ready_s = np.repeat(np.array([at_s for at_s, _ in bursts]) + late_s, [len(words) for _, words in bursts])
    order = np.arange(len(ready_s))
    slots = np.maximum.accumulate(np.rint(10 * words_per_frame * ready_s).astype(int) - order) + order
    stream = np.ones(80 * words_per_frame, int)
    stream[slots] = np.concatenate([words for _, words in bursts])
    return as_bytes(stream).reshape(80, -1)


def mhs_packet(scan: int, satellite: str) -> Array:
    table, random = _coefficients("mhs", satellite), np.random.default_rng([3, scan % 2**32])
    views = np.empty((98, 6))
    views[:, 0] = 23_000 + 202 * np.r_[0:90, 110:114, 205:209]
    for index, scene_k in enumerate(mhs_scene_k(scan).T):
        channel = table.table("channels").table(str(index + 1))
        share = _views(scene_k, 4, WARM_LOAD_K["mhs"], MHS_GHZ[index], table, channel, random)
        views[:, index + 1] = 14_000 + 1500 * index + _drift(scan * 8 / 3) + (27_000 - 900 * index) * share
    side = table.table("side_a")
    ohms = [_solve(row, WARM_LOAD_K["mhs"], 150) for row in side.numbers("warm_load_polynomials", (5, None))]
    packet = np.zeros(1286, np.uint8)
    packet[0] = 0x30
    packet[9:33] = round(_solve(table.numbers("instrument_polynomial"), INSTRUMENT_K, 200))
    packet[49:1225] = as_bytes(np.rint(views.ravel()))
    packet[1225:1241] = as_bytes(np.rint(900 * (np.r_[ohms, side.numbers("reference_ohms")] - 70)))
    return packet


def _views(
    scene_k: Array,
    samples: int,
    warm_k: float,
    frequency_ghz: float,
    antenna: Coefficients,
    channel: Coefficients,
    random: np.random.Generator,
) -> Array:
    """Return the output for the scene, space and the warm load, from 0 for space to 1 for the load."""
    wavenumber_per_cm = frequency_ghz / 29.9792458
    seen_k = np.r_[scene_k, np.zeros(samples), np.full(samples, warm_k)]
    seen_k = channel.number("band_offset_k", 0.0) + channel.number("band_slope", 1.0) * seen_k
    seen_k[-2 * samples : -samples] = 2.73 + channel.number("cold_bias_k")
    radiance = 1.1910427e-5 * wavenumber_per_cm**3 / np.expm1(1.4387752 * wavenumber_per_cm / seen_k)
    cold, warm = radiance[-2 * samples], radiance[-1]
    bend = _at_instrument_temperature(antenna, channel, "nonlinearity") * (warm - cold)
    share = linear = (radiance - cold) / (warm - cold)
    for _ in range(3):
        share = linear - bend * share * (share - 1)
    return share + random.normal(0, NOISE_K / warm_k, len(share))


def _drift(time_s: float) -> float:
    """Return the drift in counts of a receiver that warms and cools around the orbit."""
    return 60 * np.sin(2 * np.pi * time_s / 6120)


@cache
def _coefficients(instrument: str, satellite: str) -> Coefficients:
    """Return the satellite's coefficients, or NOAA-19's if it has none."""
    section = Catalogue().section(instrument)
    return section.table(satellite if satellite in section else "noaa-19")


def _at_instrument_temperature(antenna: Coefficients, channel: Coefficients, key: str) -> float:
    return float(np.interp(INSTRUMENT_K, antenna.numbers("instrument_temperatures_k"), channel.numbers(key)))


def _solve(polynomial: Array, temperature_k: float, highest: float) -> float:
    """Return the reading that gives this temperature."""
    readings = np.linspace(0, highest, 256)
    temperatures_k = polyval(readings, polynomial)
    order = np.argsort(temperatures_k)
    return float(np.interp(temperature_k, temperatures_k[order], readings[order]))


def as_bytes(values: Array | list[int], dtype: str = ">u2") -> Array:
    return np.array(values).astype(dtype).view(np.uint8)
