"""Which records of an SCR tape can be trusted, and an account of those that cannot."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.layout import WORD_MASK, Kind
from tirosdr.missions.nimbus.tape import BAD_HIGH, BAD_LOW, Form, TapePosition, split

DOCUMENTED = "ones' complement sum"
CHECKSUMS: dict[str, Callable[[Array], Array]] = {
    DOCUMENTED: scr.ones_complement_sum,
    "complement of the ones' complement sum": lambda total: scr.ones_complement_sum(total) ^ WORD_MASK,
    "sum without carries": lambda total: total & WORD_MASK,
    "complement of the sum without carries": lambda total: ~total & WORD_MASK,
}
"""The memorandum's words could mean any of these, and no real tape has been seen."""
FORMS = {
    Form.CHARACTERS: "6-bit characters",
    Form.PARITY_IN_BIT_6: "6-bit characters with parity",
    Form.PARITY_IN_BIT_7: "6-bit characters with parity in the top bit",
    Form.LITTLE_ENDIAN: "12-bit words in 16, little-endian",
    Form.BIG_ENDIAN: "12-bit words in 16, big-endian",
}


class State(IntEnum):
    """The result of a record's checks."""

    VERIFIED = 0
    MENDED = 1
    BAD_CHECKSUM = 2
    BAD_PARITY = 3
    CUT_SHORT = 4


@dataclass
class Records:
    """The records of a tape, and which of them can be trusted."""

    words: Array  # (record, word), with zeros after each one's end.
    where: TapePosition
    states: Array
    checksum: str

    @classmethod
    def of(cls, frames: Array) -> "Records":
        marked, where = split(frames)
        marked = marked[:, : max(where.words.max(), scr.FIRST_FRAME)]
        words, each = marked & WORD_MASK, np.arange(len(marked))
        whole = (where.words == words[:, scr.LENGTH]) & (where.words >= scr.MIN_WORDS)
        stated = words[each, where.words - 1].astype(np.int64)
        totals = words.sum(axis=1, dtype=np.int64) - stated
        passes = {name: whole & (rule(totals) == stated) for name, rule in CHECKSUMS.items()}
        checksum = max(passes, key=lambda name: passes[name].sum())
        if passes[checksum].sum() < max(whole.sum() / 4, 2):
            checksum = DOCUMENTED
        suspects = np.count_nonzero(marked > WORD_MASK, axis=1)
        # One wrong parity bit is harmless, but two wrong characters can cancel in the sum.
        states = np.select(
            [~whole, ~passes[checksum], suspects > 1], [State.CUT_SHORT, State.BAD_CHECKSUM, State.BAD_PARITY]
        )
        for index in np.flatnonzero((states == State.BAD_CHECKSUM) & (suspects == 1)):
            if _correct(words[index, : where.words[index]], marked[index], CHECKSUMS[checksum]):
                states[index] = State.MENDED
        return cls(words, where, states, checksum)

    @property
    def valid(self) -> Array:
        return self.states <= State.MENDED

    def of_kind(self, kind: Kind) -> list[int]:
        """Select the valid records of one kind."""
        return np.flatnonzero(self.valid & (scr.kinds(self.words) == kind)).tolist()

    def body(self, index: int) -> Array:
        """Return the words between the identifier and the end mark."""
        return self.words[index, scr.HEAD_WORDS : self.where.words[index] - 2]

    def major_frames(self, valid: bool) -> tuple[Array, Array]:
        """Return the major frames of the valid records or of the others, and the record of each."""
        size = scr.words_in(scr.MAJOR_FRAME)
        indices = np.flatnonzero((self.valid == valid) & (scr.kinds(self.words) == Kind.DATA))
        parts = [np.zeros((0, size), np.uint16)]
        for index in indices.tolist():
            words = self.words[index, : self.where.words[index]]
            count, step = (
                self.words[index, [scr.FRAME_COUNT, scr.FRAME_LENGTH]].tolist() if valid else (99, size)
            )
            count = min(count, max(len(words) - scr.FIRST_FRAME, 0) // step) if step >= size else 0
            parts.append(words[scr.FIRST_FRAME :][: count * step].reshape(count, max(step, size))[:, :size])
        return scr.read(np.concatenate(parts).ravel(), scr.MAJOR_FRAME), indices.repeat(
            [*map(len, parts[1:])]
        )

    def form(self) -> str:
        framed = ", framed by lengths" if self.where.framed.mean() > 0.5 else ""
        return FORMS[Form(int(np.bincount(self.where.form).argmax()))] + framed

    def table(self) -> dict[str, Array]:
        names = {kind.value: kind.name.lower() for kind in Kind}
        return {
            "offset_bytes": self.where.offset_bytes,
            "kind": np.array(
                [names.get(kind, f"unknown_{kind:04o}") for kind in scr.kinds(self.words).tolist()]
            ),
            "number": self.words[:, scr.NUMBER],
            "length": self.words[:, scr.LENGTH],
            "words_read": self.where.words,
            "state": np.array([state.name.lower() for state in State])[self.states],
            "bytes_skipped_before": self.where.skipped_bytes,
        }

    def warnings(self) -> list[str]:
        def counted(chosen: Array, what: str) -> list[str]:
            first = self.where.offset_bytes[chosen.argmax()]
            note = f"{chosen.sum():,} of {len(chosen):,} records {what}; the first is at byte {first:,}."
            return [note] if chosen.any() else []

        notes = []
        if self.checksum != DOCUMENTED:
            notes.append(f"The checksums are not as documented, but are the {self.checksum}.")
        corrected = self.states == State.MENDED
        notes += counted(corrected, "had one wrong character, mended by parity and checksum")
        notes += counted(self.states == State.BAD_CHECKSUM, "fail their checksum")
        notes += counted(self.states == State.BAD_PARITY, "fail parity in several characters")
        notes += counted(self.states == State.CUT_SHORT, "are cut short or have a wrong length")
        kinds, size = scr.kinds(self.words), scr.words_in(scr.MAJOR_FRAME)
        notes += counted(
            self.valid & ~np.isin(kinds, [*Kind]), "are of a kind that SCR archive tapes do not have"
        )
        count, step = self.words[:, scr.FRAME_COUNT].astype(int), self.words[:, scr.FRAME_LENGTH]
        unfit = (count > 0) & ((step < size) | (scr.FIRST_FRAME + count * step + 2 > self.where.words))
        notes += counted(
            self.valid & (kinds == Kind.DATA) & unfit, "do not hold the major frames that they announce"
        )
        if len(gaps := np.flatnonzero(skipped := self.where.skipped_bytes)):
            first = self.where.offset_bytes[gaps[0]]
            notes.append(
                f"{skipped.sum():,} bytes hold no record, and were skipped, first before byte {first:,}."
            )
        return notes


def _correct(words: Array, marked: Array, checksum: Callable[[Array], Array]) -> bool:
    """Correct one bit. Parity shows the character, and the checksum shows which of its bits."""
    place = int(np.argmax(marked > WORD_MASK))
    bits = {BAD_LOW: range(6), BAD_HIGH: range(6, 12)}.get(
        int(marked[place]) & (BAD_LOW | BAD_HIGH), range(0)
    )
    for bit in bits:
        words[place] ^= 1 << bit
        if checksum(words[:-1].sum(dtype=np.int64)) == words[-1]:
            return True
        words[place] ^= 1 << bit
    return False
