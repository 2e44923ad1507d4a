"""Receiving a short stretch of a recording, to settle what its spectrum cannot."""

from collections.abc import Iterator, Sequence
from itertools import chain

from dsp.arrays import Array
from recordings.recording import CHUNK_SAMPLES, Recording
from tirosdr.model import RadioLink
from tirosdr.pipeline.capture import Signal
from tirosdr.pipeline.multi_link import Band

TRIAL_FRAMES = 8
LEAST_S = 0.2


def signals_near(
    recording: Recording, middle: int, links: Sequence[RadioLink], rate_hz: float
) -> list[Signal]:
    """Those that give frames in sync around this sample."""

    def chunks(count: int) -> Iterator[Array]:
        start = max(middle - count // 2, 0)
        if recording.samples:
            start = min(start, max(recording.samples - count, 0))
        for done in range(0, count, 8 * CHUNK_SAMPLES):
            yield recording.excerpt(start + done, min(8 * CHUNK_SAMPLES, count - done))

    def receive(length_s: float) -> tuple[list[Signal], float]:
        band, signals = Band(rate_hz, recording.audio, links, {}), dict[Signal, None]()
        for signal, frames in chain.from_iterable(band.run(chunks(round(length_s * rate_hz)))):
            signals[signal] = None
            signal.frames += frames
        return [*signals], band.unproven.pending_s if band.unproven else 0

    signals, pending_s = receive(max(LEAST_S, *(TRIAL_FRAMES * link.period_s for link in links)))
    return receive(pending_s)[0] if pending_s and not signals else signals
