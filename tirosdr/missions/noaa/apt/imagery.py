"""APT's two videos as bands. Either half can change its channel in mid-pass."""

from functools import cache, partial

import numpy as np

from tirosdr.decoding.voting import steady
from tirosdr.missions.noaa.apt import layout as apt, telemetry as apt_telemetry
from tirosdr.model import Array, DecodedLink
from tirosdr.products import denoising
from tirosdr.products.formulas.evaluation import percentile
from tirosdr.products.imagers import VIDEOS, Imager
from tirosdr.products.imagery import Imagery, calibrated, kept_between

WATCHABLE_DB = 14  # Lines noisier than this are cropped from the ends of a pass that has better ones.
SWITCH_COST = 12  # In lines that do not fit: what it takes to believe that half A changed its channel.


def apt_imagery(decoded: DecodedLink, imager: Imager) -> Imagery:
    snr_db, swath = np.nan_to_num(decoded.snr_db, nan=40), decoded.swaths.get("apt")
    kept = kept_between(snr_db >= min(WATCHABLE_DB, np.percentile(snr_db, 90) - 6))
    usual_db = np.median(snr_db[kept])
    valid, noise = snr_db >= min(usual_db, 25), 10 ** (-snr_db / 20)
    videos = np.nan_to_num(decoded.frames).reshape(len(snr_db), 2, -1)[:, :, apt.IMAGE]
    shown = _shown(decoded, valid)
    channels = {str(name): imager.band_of(name) for name in np.unique(shown)}

    @cache
    def denoised(channel: str) -> Array:
        """Denoise a channel in ten-bit counts, where the noise is the same at all levels."""
        here = shown == channel
        counts = (4 * np.where(here[:, 1:], videos[:, 1], videos[:, 0]) + 1.5).astype(np.float32)
        if (known := calibrated(swath, channel)) is not None:
            np.copyto(counts, imager.typical_counts(channel, known), where=np.isfinite(known))
        counts[~here.any(axis=1)] = np.nan
        return denoising.denoise(counts, noise)

    @cache
    def band(channel: str) -> Array:
        return np.interp(denoised(channel), range(1024), imager.typical_table(channel)).astype(np.float32)

    @cache
    def video(half: int) -> Array:
        """Scale one half from black to white, with its own contrast for each channel."""
        result = np.empty(videos[:, half].shape, np.float32)
        for channel in np.unique(shown[:, half]):
            here = shown[:, half] == channel
            sample = denoised(channel)[here & valid if (here & valid).any() else here, ::4].ravel()
            low, high = percentile(sample, 0.3), percentile(sample, 99.7)
            result[here] = np.clip((denoised(channel)[here] - low) / max(high - low, 4), 0, 1)
        return result

    bands = {role: partial(band, name) for name, role in channels.items()}
    return Imagery(
        imager,
        (len(videos), videos.shape[2]),
        bands | {name: partial(video, half) for half, name in enumerate(VIDEOS)},
        channels,
        rough={role for name, role in channels.items() if not swath or name not in swath.channels},
        kept=kept,
        valid=valid,
        noisy=bool(usual_db <= WATCHABLE_DB),
        sunlit=bool(np.isin(shown[kept, 0], ("1", "2", "3a")).mean() > 0.3),
    )


def is_solar(lines: Array) -> Array:
    """Say for each line whether half A is a solar channel, which sees space as black."""
    space = np.nan_to_num(apt_telemetry.field_levels(lines, apt.SPACE))
    return space[:, 0] < space[:, 1] - 100


def _shown(decoded: DecodedLink, valid: Array) -> Array:
    """Return the channel in each half of each line. Without wedges, it is the usual one."""
    solar = np.interp(np.arange(len(valid)), np.flatnonzero(valid), _steady_solar(decoded.frames[valid]))
    shown = np.stack([np.where(solar > 0.5, "2", "3b"), np.full(len(valid), "4", "U2")], axis=1)
    for half, key in enumerate(("channel_a", "channel_b")):
        for part in decoded.details.get(key, ()):
            shown[part["row"] :, half] = part["channel"]
    return shown


def _steady_solar(lines: Array) -> Array:
    solar = is_solar(lines)
    return solar if solar.all() or not solar.any() else steady(solar, SWITCH_COST)
