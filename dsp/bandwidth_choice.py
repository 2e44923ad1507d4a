"""Choosing how widely to track a phase, from the signal alone."""

from collections.abc import Callable, Sequence

import numpy as np

from dsp.angles import unit
from dsp.arrays import Array
from dsp.filters import smooth


class BandwidthChoice:
    """This class chooses a smoother's bandwidth by leave-one-out cross-validation of the phase."""

    def __init__(self, choices: Sequence[float], usual: float, smoother: Callable[[float], Array]) -> None:
        self._choices, self._smoother = choices, smoother
        self._merits = np.zeros(len(choices))
        self.best = usual

    def weigh(self, cells: Array, kept: float, judged: slice = slice(None)) -> None:
        """``kept`` is the share of earlier credit that still counts."""
        scale = np.abs(cells[judged]).sum()
        self._merits *= kept
        for index, choice in enumerate(self._choices):
            taps = self._smoother(choice)
            others = smooth(cells, taps) - taps[len(taps) // 2] * cells
            self._merits[index] += np.vdot(unit(others[judged]), cells[judged]).real / scale
        self.best = self._choices[int(self._merits.argmax())]
