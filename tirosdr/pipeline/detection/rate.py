"""The sample rate of a recording that does not say it, from the clock of a link in it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, product

import numpy as np

from dsp.spectrum import MIN_SAMPLES, Detector, Spectrum, look_samples
from recordings.recording import CHUNK_SAMPLES, Recording
from tirosdr.model import Array, RadioLink, radio_link
from tirosdr.pipeline.multi_link import MultiLinkReceiver
from tirosdr.pipeline.tracking import LinkCapture

TRIAL_FRAMES = 8
MIN_S = 0.2
PLACES = 17
EXCERPT_SAMPLES = 1 << 20
HIGHEST_HZ = 25e6
HIGHEST_AUDIO_HZ = 200e3
STEP = 1.28
GUESSES_PER_LINK = 5
MAX_TRIALS = 20  # For each link.
CRYSTAL_ERROR = 150e-6


def captures_near(
    recording: Recording, middle: int, links: Sequence[RadioLink], rate_hz: float
) -> list[LinkCapture]:
    """Return the signals that give frames in sync around this sample."""

    def chunks(count: int) -> Iterator[Array]:
        start = max(middle - count // 2, 0)
        if recording.samples:
            start = min(start, max(recording.samples - count, 0))
        for done in range(0, count, 8 * CHUNK_SAMPLES):
            yield recording.excerpt(start + done, min(8 * CHUNK_SAMPLES, count - done))

    def receive(length_s: float) -> tuple[list[LinkCapture], float]:
        band, captures = MultiLinkReceiver(rate_hz, recording.audio, links, {}), dict[LinkCapture, None]()
        for capture, frames in chain.from_iterable(band.run(chunks(round(length_s * rate_hz)))):
            captures[capture] = None
            capture.frames += frames
        return [*captures], band.unproven.pending_s if band.unproven else 0

    captures, pending_s = receive(max(MIN_S, *(TRIAL_FRAMES * link.period_s for link in links)))
    return receive(pending_s)[0] if pending_s and not captures else captures


def find_rate(
    recording: Recording, links: Sequence[RadioLink], places: int = PLACES
) -> tuple[float, RadioLink] | None:
    """Guess rates from the spectrum, and return the first at which a receiver gives frames in sync."""
    trials: Counter[str] = Counter()
    for sample, excerpt in recording.excerpts(places, EXCERPT_SAMPLES):
        guesses = _guesser(excerpt)
        # One link's lines suggest many rates to another, so the links take turns.
        for turn, link in product(range(GUESSES_PER_LINK), links):
            if trials[link.name] < MAX_TRIALS and turn < len(guesses_hz := guesses(link.name)):
                if rate_hz := _trial(recording, sample + len(excerpt) // 2, link, guesses_hz[turn]):
                    return roundest(rate_hz), link
                trials[link.name] += 1
    return None


def roundest(rate_hz: float) -> float:
    """Return the roundest rate that lies within a crystal's error of this one."""
    rounded = (round(rate_hz, -zeros) for zeros in range(8, -1, -1))
    return next(hz for hz in rounded if abs(hz / rate_hz - 1) < CRYSTAL_ERROR)


def _guesser(excerpt: Array) -> Callable[[str], list[float]]:
    """Make a function that gives a link's guesses, clearest first, and computes them only when asked."""
    audio = excerpt.dtype.kind != "c"

    @cache
    def spectrum(size: int) -> Spectrum:
        return Spectrum.of(excerpt[(len(excerpt) - size) // 2 :][:size], 1)

    @cache
    def clocks(detector: Detector, size: int, rate_hz: float) -> list[tuple[float, float]]:
        return detector.clocks(replace(spectrum(size), rate_hz=rate_hz))

    @cache
    def guesses(name: str) -> list[float]:
        link = radio_link(name)
        clues, rate_hz = [], link.min_audio_rate_hz if audio else link.min_rate_hz
        highest_hz = HIGHEST_AUDIO_HZ if audio else max(HIGHEST_HZ, 3 * link.min_rate_hz)
        while rate_hz and rate_hz < highest_hz:
            if (size := look_samples(link.detector, 2 * rate_hz, len(excerpt))) >= MIN_SAMPLES:
                clues += [(clarity, rate_hz / per) for per, clarity in clocks(link.detector, size, rate_hz)]
            rate_hz *= STEP
        guesses_hz: list[float] = []
        for _, guess_hz in sorted(clues, reverse=True):
            if all(abs(guess_hz / other_hz - 1) > CRYSTAL_ERROR for other_hz in guesses_hz):
                guesses_hz.append(guess_hz)
        return guesses_hz

    return guesses


def _trial(recording: Recording, middle: int, link: RadioLink, guess_hz: float) -> float | None:
    # The guess for a recording at the least rate can fall just short of it.
    guess_hz = roundest(guess_hz) if not link.fits(guess_hz, recording.audio) else guess_hz
    if not link.fits(guess_hz, recording.audio):
        return None
    captures = captures_near(recording, middle, [link], guess_hz)
    clocks_ppm = [clock_ppm for capture in captures for _, clock_ppm in capture.readings]
    if not captures:
        return None
    return guess_hz * _pace(captures[0]) / (1 + 1e-6 * float(np.median(clocks_ppm or 0)))


def _pace(capture: LinkCapture) -> float:
    """Return the frames' spacing over the nominal one. At a wrong rate, one mode can look like another."""
    spacings = np.diff([frame.offset_s for frame in capture.frames]) / capture.link.period_s
    pace = float(np.median(spacings)) if len(spacings) else 1
    return pace if 0.05 < abs(pace - 1) < 0.15 else 1
