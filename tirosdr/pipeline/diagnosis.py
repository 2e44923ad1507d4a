"""When nothing decodes: what was seen, and the likeliest cause."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dsp.spectrogram import Feature
from dsp.spectrum import LEAST_SAMPLES
from recordings import guess, raw
from recordings.recording import Recording
from tirosdr.common.units import hertz, listed
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.model.known import AHRPT, HRPT, LINKS
from tirosdr.pipeline.detection.locate import locate
from tirosdr.pipeline.detection.rate import find_rate
from tirosdr.pipeline.inputs import Stored

if TYPE_CHECKING:
    from tirosdr.pipeline.pipeline import Decoding

RATE_PLACES = 3
LEAST_PERIODS = 4
LEAST_S = 0.4
WEATHER_BANDS_HZ = ((136.7e6, 138e6), (1690e6, 1710e6))


def diagnose(decoding: "Decoding") -> list[str]:
    opened = decoding.input
    if isinstance(opened, Stored):
        return [
            f"Read as {opened.facts.format}, it shows no sync of {_names(decoding)}. "
            "It may be noise, another satellite's data, or in another --format."
        ]
    kind = "audio" if opened.audio else f"IQ ({opened.facts.format})"
    seen = f"There is no {_names(decoding)} in {decoding.done_s:,.1f} s of {kind} at {hertz(opened.rate_hz)}."
    if feature := None if opened.audio or decoding.health.silent else decoding.overview.strongest():
        seen += (
            f" The strongest signal is at {hertz(feature.frequency_hz, signed=True)}, "
            f"{hertz(float(f'{feature.width_hz:.2g}'))} wide and {feature.over_noise_db:.0f} dB above the "
            "noise."
        )
    return [seen, next(_causes(decoding, opened, feature))]


def _names(decoding: "Decoding") -> str:
    return listed([link.name.upper() for link in decoding.links], "or")


def _causes(decoding: "Decoding", recording: Recording, feature: Feature | None) -> Iterator[str]:
    """The likeliest comes first, and there is always one."""
    if decoding.health.silent and decoding.samples_done > LEAST_SAMPLES:
        yield "It is silent throughout. Check the recorder's input and gain."
    if (trace := decoding.band.unproven) and trace.promising:
        yield (
            f"Interleaved {trace.link.upper()} shows. It spreads each frame over "
            f"{interleaver.DELAY_S:.0f} s, so the recording must hold about that much of good signal."
        )
    if recording.source and recording.source.share_read is not None:  # It can be read again.
        yield from _misread(decoding, recording)
    links = [trace.signal.link] if trace else decoding.links
    if decoding.done_s < max(min(link.period_s for link in links) * LEAST_PERIODS, LEAST_S):
        yield "It is too short to hold enough whole frames. Check that it was copied whole, and the --rate."
    yield from _mistuned(recording)
    if trace and trace.last_seen and trace.sightings > 1:
        where = "" if recording.audio else f" at {hertz(trace.last_seen.frequency_hz, signed=True)}"
        yield (
            f"Something like {trace.link.upper()} shows{where}, but never came into sync. "
            "It is probably too weak or too short. Check the antenna and the gain."
        )
    if recording.audio:
        yield (
            "It has no 2400 Hz tone, as APT has. "
            "The receiver must be set to FM, about 40 kHz wide, during a pass."
        )
    if feature:
        yield "That signal is of some other kind. Check the frequency and the time of the pass."
    yield "It holds only noise. Check the time of the pass, the frequency, the antenna and the gain."


def _misread(decoding: "Decoding", recording: Recording) -> Iterator[str]:
    name = raw.EXTENSIONS.get(recording.facts.format or "")
    if (
        name
        and recording.source
        and (better := guess.better_than(name, guess.bits_per_byte(recording.source)))
    ):
        yield f"Its content looks like {better}. Try --format {better}."
    if found := find_rate(recording, [*LINKS.values()], RATE_PLACES):
        rate_hz, link = found
        if abs(rate_hz / recording.rate_hz - 1) > 2e-4:
            yield (
                f"It holds {link.name.upper()} if its true rate is {hertz(rate_hz)}. "
                f"Try --rate {rate_hz:.0f}."
            )
        if link not in decoding.links:
            yield f"It holds {link.name.upper()}. Leave out --link."
        yield f"It holds a little {link.name.upper()}. Leave out any --set, and try --link {link.name}."
    narrow = not recording.audio and HRPT.least_rate_hz / 4 < recording.rate_hz < HRPT.least_rate_hz
    if narrow and not decoding.link and locate(recording, [HRPT]):
        yield (
            "Part of what may be HRPT shows, but the rate is too low: "
            f"{HRPT.objection(recording.rate_hz, False)}."
        )


def _mistuned(recording: Recording) -> Iterator[str]:
    if not (centre_hz := recording.facts.frequency_hz):
        return
    reach_hz = recording.rate_hz / 2
    if not any(low - reach_hz < centre_hz < high + reach_hz for low, high in WEATHER_BANDS_HZ):
        yield f"It was tuned to {hertz(centre_hz)}, and these satellites send near 137 MHz and 1700 MHz."
    link = AHRPT if (recording.facts.satellite or "").startswith("metop") else HRPT
    if centre_hz > 1e9 and (objection := link.objection(recording.rate_hz, recording.audio)):
        yield f"It was tuned to {hertz(centre_hz)}, but the rate is too low: {objection}."
