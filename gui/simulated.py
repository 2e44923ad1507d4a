"""The passes that the window plays when it has no input. They are made as they are played."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dsp.arrays import Array
from frames import tip
from frames.bits import to_words
from gui import sounder
from recordings.facts import Facts
from recordings.recording import Recording
from tirosdr.simulate import scene
from tirosdr.simulate.simulation import DEMO_PASSES, USUAL_SPACECRAFT
from tirosdr.simulate.spacecraft import Spacecraft

SECONDS = 600


@dataclass(frozen=True)
class _Sounding(Spacecraft):
    """Its HIRS sees the invented Earth, in every channel as the AVHRR's channel 4 does."""

    def tip_frame(self, number: int) -> Array:
        frame = super().tip_frame(number)
        line, element = divmod(number - 1, sounder.ELEMENTS)
        counts = scene.earth_counts()[24 * line % scene.LINES, min(26 * element + 300, 2047), 3]
        frame[sounder.BYTES] = sounder.pack(element, 4 * int(counts) - 2000)
        frame[-1] = frame[-1] & 0xC0 | to_words(tip.parity_bits(frame.reshape(1, -1)), 6)[0, 0]
        return frame


def simulated_pass(link: str) -> Recording:
    demo = next(each for each in DEMO_PASSES if each.link == link)
    craft = _Sounding(USUAL_SPACECRAFT.satellite, USUAL_SPACECRAFT.start)
    # Doppler falls through zero in the middle of a pass.
    channel = replace(demo.channel, drift_hz_per_s=-2 * abs(demo.channel.offset_hz) / SECONDS)
    channel = replace(channel, offset_hz=abs(channel.offset_hz))
    whole = replace(demo, seconds=SECONDS, spacecraft=craft, channel=channel)

    def seek(sample: int) -> Iterator[Array]:
        skipped_s = sample / whole.rate_hz
        later = replace(
            channel,
            lead_s=skipped_s * (1 + 1e-6 * channel.clock_ppm),
            offset_hz=channel.offset_hz + channel.drift_hz_per_s * skipped_s,
            fades=tuple((at_s - skipped_s, for_s) for at_s, for_s in channel.fades if at_s >= skipped_s),
        )
        return replace(whole, seconds=SECONDS - skipped_s, channel=later, seed=sample).chunks()

    scene.earth_counts()  # It takes seconds, and the first chunk must not wait for it.
    facts = Facts.said_by("option", satellite=craft.satellite.name, start=craft.start)
    return replace(whole.recording().knowing(facts), seek=seek)
