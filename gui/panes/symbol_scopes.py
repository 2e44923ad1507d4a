"""The scopes of a digital link: the constellation, the eye and the corrected errors."""

from collections import deque

import numpy as np
from PySide6.QtCore import QRectF

from dsp.carrier.residual import CarrierRecovery
from dsp.demodulators.psk import Decided, PskDemodulator
from dsp.demodulators.split_phase import SplitPhaseBits
from dsp.demodulators.split_phase_scope import EYE_BITS, MAX_POINTS, MAX_TRACES, SplitPhaseScope, Symbols
from gui import theme
from gui.feed import Feed, Updates
from gui.panes.card import add_curve
from gui.panes.scope import Phosphor, Scope
from tirosdr.model import Array, Frame
from tirosdr.pipeline.tracking import TrackedReceiver

REACH = 2.0  # Of the axes, where the symbols' root mean square is 1.
SHOWN_FRAMES = 200
MAX_PERCENT, MAX_BYTES = 15, 75


def listen_to_split_phase(receiver: TrackedReceiver, feed: Feed) -> None:
    carrier, bits = receiver.stages["carrier"], receiver.stages["bits"]
    assert isinstance(carrier, CarrierRecovery) and isinstance(bits, SplitPhaseBits)
    SplitPhaseScope(carrier, bits, feed.putter("symbols", keep=3))


def listen_to_psk(receiver: TrackedReceiver, feed: Feed) -> None:
    put = feed.putter("symbols", keep=3)

    def show(step: Decided) -> None:
        eye = step.in_phase(np.tile(EYE_BITS, (MAX_TRACES, 1)))
        put(Symbols(step.points[-MAX_POINTS:].copy(), eye))

    symbols = receiver.stages["symbols"]
    assert isinstance(symbols, PskDemodulator)
    symbols.on_symbols = show


def _scaled(values: Array, symbols: Symbols) -> Array:
    return values / (float(np.linalg.norm(symbols.points)) / len(symbols.points) ** 0.5 + 1e-30)


class Constellation(Scope):
    """A scope of the symbols in the IQ plane."""

    share = 4

    def __init__(self) -> None:
        super().__init__(
            "Constellation",
            "The signal at each symbol's instant, with the carrier's phase taken off.\n"
            "Tight clouds mean few errors. QPSK has four. Split phase has two, which lie to the right by\n"
            "the strength of the carrier.",
        )
        plot = self.add_plot("In phase (× RMS)", "Quadrature (× RMS)")
        self.phosphor = Phosphor(plot, QRectF(-REACH, -REACH, 2 * REACH, 2 * REACH), (128, 128), memory=2500)
        plot.setAspectLocked()
        for side in ("left", "bottom"):
            plot.getAxis(side).setTickSpacing(1, 1)

    def show_updates(self, updates: Updates) -> None:
        if updates["symbols"]:
            points = np.concatenate([_scaled(symbols.points, symbols) for symbols in updates["symbols"]])
            self.phosphor.add(points.real, points.imag)


class Eye(Scope):
    """A scope of the eye diagram."""

    share = 5

    def __init__(self) -> None:
        super().__init__(
            "Eye",
            "The matched filter's output, laid over itself by the recovered clock.\n"
            "Bits are decided at 0, so the wider the eye is open there, the fewer are wrong.",
        )
        plot = self.add_plot("Time (symbols)", "Level (× RMS)")
        half = (EYE_BITS[1] - EYE_BITS[0]) / 2
        area = QRectF(EYE_BITS[0] - half, -REACH, 2 * (EYE_BITS[-1] + half), 2 * REACH)
        self.phosphor = Phosphor(plot, area, (len(EYE_BITS), 128), memory=400 * len(EYE_BITS))
        plot.getAxis("left").setTickSpacing(1, 1)
        plot.getAxis("bottom").setTickSpacing(0.5, 0.5)

    def show_updates(self, updates: Updates) -> None:
        if updates["symbols"]:
            traces = np.concatenate([_scaled(symbols.eye, symbols) for symbols in updates["symbols"]])
            self.phosphor.add(EYE_BITS, traces)


def listen_to_errors(receiver: TrackedReceiver, feed: Feed) -> None:
    put, period_s = feed.putter("corrections", keep=None), receiver.declared.period_s
    last_s: list[float] = []

    def heard(frames: list[Frame]) -> None:
        for frame in frames:
            lost = max(round((frame.offset_s - last_s.pop()) / period_s) - 1, 0) if last_s else 0
            put((lost, 100 * frame.channel_errors, frame.corrected_bytes))
            last_s.append(frame.offset_s)

    receiver.tap("frames", heard)


class ErrorScope(Scope):
    """A scope of what the Viterbi and Reed-Solomon decoders have corrected."""

    share = 4

    def __init__(self) -> None:
        super().__init__(
            "Errors",
            "For each frame: the share of received bits that the Viterbi decoder overruled, and the bytes\n"
            "that Reed-Solomon then corrected. A gap is a frame that was beyond them both.",
        )
        self._recent: deque[tuple[float, float]] = deque(maxlen=SHOWN_FRAMES)
        self.lost = 0
        viterbi = self.add_plot("", "Viterbi (%)")
        reed_solomon = self.add_plot("Frames ago", "RS (bytes)", (1, 0))
        viterbi.hideAxis("bottom")
        for plot, most in ((viterbi, MAX_PERCENT), (reed_solomon, MAX_BYTES)):
            plot.setRange(xRange=(0, SHOWN_FRAMES), yRange=(-0.05 * most, most), padding=0)
            plot.getAxis("left").setTickSpacing(2 * most / 3, 2 * most / 3)
            plot.invertX()
        self.canvas.ci.layout.setRowStretchFactor(0, 2)
        self.canvas.ci.layout.setRowStretchFactor(1, 3)
        self.curves = [add_curve(plot, theme.SIGNAL, smooth=False) for plot in (viterbi, reed_solomon)]

    def show_updates(self, updates: Updates) -> None:
        for lost, percent, corrected in updates["corrections"]:
            self.lost += lost
            self._recent.extend([*[(np.nan, np.nan)] * min(lost, SHOWN_FRAMES), (percent, corrected)])
        if updates["corrections"]:
            for curve, values in zip(self.curves, np.array(self._recent)[::-1].T, strict=True):
                curve.setData(values)
            self.note.setText(f"{percent:.1f} %, {corrected:.0f} bytes, {self.lost} lost")
