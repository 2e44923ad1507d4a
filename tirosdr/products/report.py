"""``report.json``. docs/outputs.md describes it; add to it freely, but never change what a key means."""

from typing import Any

import numpy as np

from recordings.recording import Recording
from tirosdr.decoders.reception import Received, Reception

FORMAT_VERSION = 1


def link_entry(
    reception: Reception, received: Received, readings: list[tuple[float, float]]
) -> dict[str, Any]:
    """``readings`` are the carrier frequency and the clock error, taken while everything was locked."""
    start = reception.start and reception.start.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    frequencies_hz, clocks_ppm = np.array(readings).reshape(-1, 2).T
    return {
        "link": reception.link,
        "satellite": reception.satellite,
        "start": start,
        "frames": len(reception.rows),
        "frames_in_sync": int(received.in_sync.sum()),
        "frames_missing": int(reception.rows[-1]) + 1 - len(reception.rows),
        "offset_s": round(float(received.offset_s[0]), 4),
        "snr_db": round(float(np.median(received.snr_db[received.in_sync])), 1),
        "carrier_hz": [round(frequencies_hz[0]), round(frequencies_hz[-1])] if frequencies_hz.any() else None,
        "clock_ppm": round(float(np.median(clocks_ppm)), 1) if readings else None,
        **reception.details,
        "origins": reception.origins,
    }


def report(recording: Recording, links: list[dict[str, Any]], warnings: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "input": {
            "name": recording.name,
            "kind": "audio" if recording.audio else "iq",
            "format": recording.format,
            "rate_hz": recording.rate_hz,
            "frequency_hz": recording.frequency_hz,
            "duration_s": round(recording.duration_s, 3),
            "origins": recording.origins,
        },
        "links": links,
        "warnings": warnings,
    }
