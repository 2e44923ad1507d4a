"""Landsat's telemetry from IQ: bit errors against theory, speed, and what its finder costs other links."""

import time
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.table import Table
from dsp.spectrum import MAX_SAMPLES, Spectrum
from tests.support.measures import differential_loss_db, score
from tests.support.signals import OVERHEAD
from tirosdr.missions.landsat.telemetry.layout import FRAMING
from tirosdr.missions.landsat.telemetry.simulator import Telemetry, TransponderModulator
from tirosdr.model import radio_link, radio_links
from tirosdr.pipeline.multi_link import MultiLinkReceiver
from tirosdr.simulate.channel import ChannelModel

SAMPLES = 72e6
MAX_LOSS_DB, MIN_SPEED = 0.5, 4


@dataclass(frozen=True)
class Case:
    name: str
    ebn0s_db: tuple[float, ...]
    channel: ChannelModel = OVERHEAD
    beside: str | None = None
    rate_hz: float = 2.4e6


CASES = [
    Case("Alone", (2, 4, 6, 8)),
    Case("With 32 kbit/s", (4, 6), beside="32k"),
    Case("With 256 kbit/s", (6,), beside="256k"),
    Case("With ranging", (6,), beside="ranging"),
    Case("10 Hz phase noise", (6,), replace(OVERHEAD, linewidth_hz=10)),
    Case("120 kHz off", (6,), replace(OVERHEAD, offset_hz=-112e3)),
    Case("250 kHz off: one sideband", (6,), replace(OVERHEAD, offset_hz=258e3)),
    Case("6 Msps", (6,), rate_hz=6e6),
]


def measure(case: Case, ebn0_db: float, samples: float = SAMPLES) -> tuple[float, float, float]:
    """The loss in dB, the share of whole frames found, and the speed on one core, search included."""
    craft, channel, seconds = Telemetry(), replace(case.channel, snr_db=ebn0_db), samples / case.rate_hz
    middle_hz = channel.offset_hz + channel.drift_hz_per_s * seconds / 2
    modulator = TransponderModulator(craft.frame, case.rate_hz, middle_hz, case.beside)
    chunks = [*channel.apply(modulator, case.rate_hz, seconds, round(ebn0_db))]
    links = [link for link in radio_links().values() if link.fits(case.rate_hz, False)]
    started_s = time.process_time()
    batches = [
        batch for step in MultiLinkReceiver(case.rate_hz, False, links, {}).run(chunks) for batch in step
    ]
    speed = seconds / (time.process_time() - started_s)
    sent = np.array([craft.frame(n) for n in range(int((seconds + channel.lead_s) / FRAMING.period_s))])
    result = score(np.array([frame.words for _, frames in batches for frame in frames]), sent, 8)
    return differential_loss_db(result.ber, ebn0_db), len(set(result.numbers)) / (len(sent) - 1), speed


def detector_ms() -> float:
    """One look at noise, in a spectrum that the other finders need anyway."""
    noise = np.random.default_rng(0).standard_normal(2 * MAX_SAMPLES, np.float32).view(np.complex64)
    spectrum = Spectrum.of(noise, 2.4e6)
    radio_link("landsat-telemetry").detector.find(spectrum)
    started_s = time.process_time()
    for _ in range(100):
        radio_link("landsat-telemetry").detector.find(spectrum)
    return 10 * (time.process_time() - started_s)


def main() -> None:
    measure(CASES[0], 8, samples=3e6)
    print(f"A look for it costs {detector_ms():.2f} ms.\n")
    table = Table("Signal", "Eb/N0", "Loss", "Frames", "Speed on one core")
    for case in CASES:
        for ebn0_db in case.ebn0s_db:
            loss_db, share, speed = measure(case, ebn0_db)
            met = loss_db <= MAX_LOSS_DB and share >= (0.99 if ebn0_db >= 4 else 0.95) and speed >= MIN_SPEED
            table.row(
                case.name,
                f"{ebn0_db} dB",
                f"{loss_db:.2f} dB",
                f"{100 * share:.1f} %",
                f"{speed:.0f}×",
                met=met,
            )
    table.finish()


if __name__ == "__main__":
    main()
