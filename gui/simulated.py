"""The passes that the window plays when it has no input. They are made as they are played."""

from collections.abc import Iterator
from dataclasses import replace

from recordings.recording import Recording
from tirosdr.model import Array, Metadata
from tirosdr.simulate.simulation import demo_pass

SECONDS = 600


def simulated_pass(link: str) -> Recording:
    demo = demo_pass(link)
    craft = demo.spacecraft
    # Doppler falls through zero in the middle of a pass.
    channel = replace(demo.channel, drift_hz_per_s=-2 * abs(demo.channel.offset_hz) / SECONDS)
    channel = replace(channel, offset_hz=abs(channel.offset_hz))
    whole = replace(demo, seconds=SECONDS, channel=channel)

    def seek(sample: int) -> Iterator[Array]:
        skipped_s = sample / whole.rate_hz
        later = replace(
            channel,
            lead_s=skipped_s * (1 + 1e-6 * channel.clock_ppm),
            offset_hz=channel.offset_hz + channel.drift_hz_per_s * skipped_s,
            fades=tuple((at_s - skipped_s, for_s) for at_s, for_s in channel.fades if at_s >= skipped_s),
        )
        return replace(whole, seconds=SECONDS - skipped_s, channel=later, seed=sample).chunks()

    next(whole.sent())  # The invented Earth takes seconds, and the first chunk must not wait for it.
    metadata = Metadata.from_origin("option", satellite=craft.satellite.name, start=craft.start)
    return replace(whole.recording().knowing(metadata), seek=seek)
