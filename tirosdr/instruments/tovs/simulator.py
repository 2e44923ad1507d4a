"""Simulated data of HIRS, the MSU and the SSU.

Each instrument runs the calibration of NESS 107 backwards, and shares no arithmetic with the decoders.

Times and angles broadcast together, and the channel is a new last axis.
"""

import numpy as np
from numpy.polynomial import Polynomial

from dsp.arrays import Array
from frames.bits import to_bits
from tirosdr.calibration.planck import C1, C2
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.instruments.tovs import sounder
from tirosdr.model import Catalogue, Coefficients, Satellite

HIRS_CLEAR_K = np.array(
    [232, 222, 220, 228, 242, 254, 268, 289, 262, 283, 256, 238, 275, 260, 246, 236, 278, 286, 290]
)
HIRS_WINDOWS = np.array([0, 0, 0, 1, 3, 5, 7, 10, 6, 9, 4, 2, 7, 5, 3, 1, 8, 9, 9]) / 10
"""How much of a cloud each channel sees."""
CLOUD_TOP_K = 228
MSU_MEAN_K, MSU_SWING_K = np.array([245, 250, 228, 216]), np.array([12, 4, 2, -3])
SSU_MEAN_K, SSU_SWING_K = np.array([228, 240, 254]), np.array([-3, 4, 5])
TARGET_K = 287.0
COLD_TARGET_K = 265.0
MSU_TARGETS_K = np.array([284.0, 289.0])
NOISE_COUNTS = 0.6

HIRS_SPACE_COUNTS = 1900 - 40 * np.arange(19)
HIRS_SPAN_COUNTS = -3600
HIRS_DARK_COUNTS = -3590
MSU_SPACE_COUNTS, MSU_SPAN_COUNTS = 500, 2900
MSU_REFERENCE_COUNTS = np.array([(300, 320), (3700, 3760)])
SSU_SPACE_COUNTS_PER_S, SSU_SPAN_COUNTS_PER_S = 900, -800


def hirs_k(time_s: Array, angle_deg: Array) -> Array:
    """Return the brightness temperatures of channels 1 to 19."""
    cloud = _cloud(time_s, angle_deg)[..., np.newaxis]
    return (
        HIRS_CLEAR_K + 2 * _air_mass(time_s, angle_deg) + cloud * HIRS_WINDOWS * (CLOUD_TOP_K - HIRS_CLEAR_K)
    )


def hirs_albedo_percent(time_s: Array, angle_deg: Array) -> Array:
    return 5 + 65 * _cloud(time_s, angle_deg)


def msu_k(time_s: Array, angle_deg: Array) -> Array:
    return MSU_MEAN_K + MSU_SWING_K * _air_mass(time_s, angle_deg)


def ssu_k(time_s: Array, angle_deg: Array) -> Array:
    return SSU_MEAN_K + SSU_SWING_K * _air_mass(time_s, angle_deg)


def _air_mass(time_s: Array, angle_deg: Array) -> Array:
    """Return a field from −1 to 1 that is smooth enough for the coarsest sounder."""
    return np.sin(time_s / 110 + 1.2 * np.sin(angle_deg / 40))[..., np.newaxis]


def _cloud(time_s: Array, angle_deg: Array) -> Array:
    """Return the cloud cover from 0 to 1, as a clipped sum of waves in all directions."""
    sizes_km = np.geomspace(2500, 150, 24)
    headings, phases = np.random.default_rng(1978).uniform(0, 2 * np.pi, (2, len(sizes_km)))
    along_km, across_km = 6.6 * time_s, 900 * np.tan(np.radians(angle_deg))
    reach_km = np.multiply.outer(along_km, np.cos(headings)) + np.multiply.outer(across_km, np.sin(headings))
    waves = np.sin(2 * np.pi * reach_km / sizes_km + phases) @ (sizes_km / sizes_km[0]) ** 0.7
    return np.clip(0.15 + 0.25 * waves, 0, 1)


def hirs_line(line: int, satellite: Satellite) -> Array:
    """Return one line's 64 elements, as (element, byte). Line 0 views space."""
    start_s = np.array([[line * hirs.ELEMENTS * sounder.READOUT_S]])
    return hirs_scans(np.array([line]), start_s, satellite, np.random.default_rng(line % 2**32))[0]


def hirs_scans(lines: Array, start_s: Array, satellite: Satellite, random: np.random.Generator) -> Array:
    table = _coefficients("hirs", satellite, "bands")
    wavenumber, offset_k, slope = table.numbers("bands", (19, 3)).T
    time_s = start_s + hirs.DWELL_CENTRES_S
    kelvin = hirs_k(time_s, hirs.ANGLES_DEG)
    albedo_percent = hirs_albedo_percent(time_s, hirs.ANGLES_DEG)
    position = np.zeros((len(lines), hirs.ELEMENTS), int)
    position[:, : hirs.PIXELS] = np.arange(hirs.PIXELS) + 1
    valid = np.ones_like(position)
    view_k = {hirs.SPACE: 20, hirs.COLD_TARGET: COLD_TARGET_K, hirs.WARM_TARGET: TARGET_K}
    for place, view in enumerate(hirs.calibration_views(bool(satellite.properties["klm"]))):
        # On its way to space, the mirror still sees the Earth.
        line, first = lines % hirs.LINES_PER_CYCLE == place, 4 * (view == hirs.SPACE)
        kelvin[line, first:], albedo_percent[line, first:] = view_k[view], 0
        position[line, first : hirs.PIXELS], valid[line, :first] = view, 0

    warmth = _planck(wavenumber, offset_k + slope * kelvin) / _planck(wavenumber, offset_k + slope * TARGET_K)
    visible = HIRS_DARK_COUNTS + albedo_percent / table.number("albedo_slope_percent", 0.02)
    channels = np.dstack([HIRS_SPACE_COUNTS + HIRS_SPAN_COUNTS * warmth, visible])
    counts = np.zeros((*position.shape, 20))
    counts[:, : hirs.PIXELS] = channels[..., np.array(hirs.CHANNEL_OF_WORD) - 1]
    thermometers = np.repeat(
        [_count_for(TARGET_K, terms) for terms in table.numbers("thermometers", (None, None))], 5
    )
    counts[:, hirs.THERMOMETER_ELEMENT] = thermometers[:20]
    counts[:, hirs.THERMOMETER_ELEMENT + 1, 10 : len(thermometers) - 10] = thermometers[20:]
    counts = _digitised(counts, random)
    counts[:, hirs.STATUS_ELEMENT, hirs.UNSIGNED_WORDS :] = hirs.FIXED_WORDS
    words = (counts > 0) << 12 | np.abs(counts)
    words[:, hirs.STATUS_ELEMENT, : hirs.UNSIGNED_WORDS] = 0
    words[:, hirs.STATUS_ELEMENT, 0] = lines % hirs.LINES_PER_CYCLE

    head = position << 18 | np.arange(hirs.ELEMENTS) << 1 | 1
    head_bits = to_bits(head[..., np.newaxis], 26)
    bits = np.dstack([head_bits, to_bits(words.astype(np.uint16), hirs.WORD_BITS), valid.astype(np.uint8)])
    return np.packbits(np.dstack([bits, 1 ^ np.bitwise_xor.reduce(bits, axis=2)]), axis=2)


def msu_scans(lines: Array, start_s: Array, satellite: Satellite, random: np.random.Generator) -> Array:
    table = _coefficients("msu", satellite, "linearity")
    wavenumber, space = table.numbers("wavenumbers_per_cm"), table.numbers("space_radiance")
    target = _planck(wavenumber, MSU_TARGETS_K.take(msu.TARGET_OF_CHANNEL))
    radiance = np.tile(target, (len(lines), msu.GROUPS, 1))
    radiance[:, : msu.PIXELS] = _planck(wavenumber, msu_k(start_s + msu.DWELL_CENTRES_S, msu.ANGLES_DEG))
    radiance[:, msu.SPACE_GROUP] = space
    linear = MSU_SPACE_COUNTS + MSU_SPAN_COUNTS * (radiance - space) / (target - space)
    d0, d1, d2 = table.numbers("linearity", (4, 3)).T

    counts = np.full((len(lines), msu.GROUPS, msu.GROUP_WORDS), 2000.0)
    counts[..., msu.CHANNELS] = (np.sqrt(d1**2 + 4 * d2 * (linear - d0)) - d1) / (2 * d2)
    counts[:, [msu.LOW_REFERENCE_GROUP, msu.HIGH_REFERENCE_GROUP], msu.SYSTEMS] = low, high = (
        MSU_REFERENCE_COUNTS
    )
    thermometers = zip(MSU_TARGETS_K.repeat(2), table.numbers("thermometers", (4, 3)), strict=True)
    ohms = np.reshape([_count_for(kelvin, terms) for kelvin, terms in thermometers], (2, 2))
    low_ohm, span_ohm = table.numbers("resistance_ohm")
    counts[:, msu.THERMOMETER_GROUPS, msu.SYSTEMS] = low + (high - low) * (ohms - low_ohm) / span_ohm
    groups = _digitised(counts, random)
    groups[..., msu.POSITION_WORD] = (lines % 5 << 8)[:, np.newaxis] | msu.POSITION_CODES.T[lines % 3]
    groups[:, 0, 0] |= msu.FIRST_WORD

    # Scans start up to two frames late, and a group may start in the middle of a frame.
    steps = np.rint(np.arange(msu.GROUPS) * msu.STEP_S / sounder.READOUT_S * msu.WORDS_PER_FRAME).astype(int)
    places = np.add.outer(lines % 5, np.add.outer(steps, np.arange(msu.GROUP_WORDS)).ravel())
    words = np.zeros((len(lines), msu.FRAMES_PER_SCAN * msu.WORDS_PER_FRAME), ">u2")
    np.put_along_axis(words, places, groups.reshape(places.shape) | msu.REAL_DATA, axis=1)
    return words.view(np.uint8)


def ssu_scans(lines: Array, start_s: Array, satellite: Satellite, random: np.random.Generator) -> Array:
    table = _coefficients("ssu", satellite, "thermometer")
    wavenumber = table.numbers("wavenumbers_per_cm")
    kelvin = ssu_k(start_s + ssu.DWELL_CENTRES_S, ssu.ANGLES_DEG)
    configuration = np.full((len(lines), ssu.PIXELS), 0x800 | ssu.NOT_AT_SPACE | ssu.NOT_AT_TARGET)
    calibrating = lines % ssu.LINES_PER_CYCLE == 0
    kelvin[calibrating, :4], kelvin[calibrating, 4:] = 20, TARGET_K
    configuration[calibrating] ^= np.repeat([ssu.NOT_AT_SPACE, ssu.NOT_AT_TARGET], 4)
    warmth = _planck(wavenumber, kelvin) / _planck(wavenumber, TARGET_K)
    ramps = SSU_SPACE_COUNTS_PER_S + SSU_SPAN_COUNTS_PER_S * warmth

    counts = np.full((len(lines), ssu.PIXELS, ssu.DWELL_S, ssu.WORDS), 2000.0)
    for second, times_s in enumerate(ssu.SAMPLE_TIMES_S.reshape(ssu.DWELL_S, 2)):
        counts[:, :, second, ssu.SAMPLES] = 200 + np.multiply.outer(ramps, times_s)
    counts[..., ssu.THERMOMETER] = _count_for(TARGET_K, table.numbers("thermometer"))
    for word, terms in zip(ssu.THERMISTORS, table.numbers("thermistors", (2, None)), strict=True):
        counts[..., word] = counts[..., ssu.THERMISTOR_REFERENCE] * _count_for(TARGET_K, terms)
    words = _digitised(counts, random)
    words[..., ssu.CONFIGURATION] = configuration[..., np.newaxis]
    return (words << ssu.PADDING_BITS).astype(">u2").view(np.uint8)


def _coefficients(instrument: str, satellite: Satellite, needed: str) -> Coefficients:
    """Return the satellite's coefficients, or those of a similar satellite if it has none."""
    own = Catalogue().coefficients(instrument, satellite.name)
    stand_in = "noaa-15" if satellite.properties["klm"] else "noaa-9"
    return own if own and needed in own else Catalogue().section(instrument).table(stand_in)


def _planck(wavenumber_per_cm: Array, temperature_k: Array | float) -> Array:
    return C1 * wavenumber_per_cm**3 / (np.exp(C2 * wavenumber_per_cm / temperature_k) - 1)


def _count_for(value: float, terms: Array) -> float:
    """Return the real root nearest to zero."""
    roots = (Polynomial(terms) - value).roots()
    return float(min(roots[np.isreal(roots)].real, key=abs))


def _digitised(counts: Array, random: np.random.Generator) -> Array:
    return np.rint(counts + random.normal(0, NOISE_COUNTS, counts.shape)).astype(int).clip(-4095, 4095)
