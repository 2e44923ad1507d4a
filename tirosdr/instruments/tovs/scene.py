"""An invented atmosphere for the sounders, as brightness temperatures at any time and scan angle.

Times and angles broadcast together, and the channel is a new last axis.
"""

import numpy as np

from dsp.arrays import Array

HIRS_CLEAR_K = np.array(
    [232, 222, 220, 228, 242, 254, 268, 289, 262, 283, 256, 238, 275, 260, 246, 236, 278, 286, 290]
)
HIRS_WINDOWS = np.array([0, 0, 0, 1, 3, 5, 7, 10, 6, 9, 4, 2, 7, 5, 3, 1, 8, 9, 9]) / 10
"""How much of a cloud each channel sees."""
CLOUD_TOP_K = 228
MSU_MEAN_K, MSU_SWING_K = np.array([245, 250, 228, 216]), np.array([12, 4, 2, -3])
SSU_MEAN_K, SSU_SWING_K = np.array([228, 240, 254]), np.array([-3, 4, 5])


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
