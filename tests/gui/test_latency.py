"""How much more signal must arrive before a changed setting is felt. No clock is read.

Two receivers are fed alike, as the window feeds its own, and one of them has the setting changed.
"""

import copy
from functools import cache

import numpy as np
import pytest

from dsp.demodulators.split_phase_scope import SplitPhaseScope
from gui.player import PIECE_S
from tests.support.signals import iq_of, run, simulate, tracked, words_of

MAX_S = 0.06
"""With a display frame of 30 ms, that is within the 100 ms that a hand on a control does not notice."""
MAX_IN_FULL_S = 0.08
COMING = 24
RATES_HZ = {"hrpt": 2.4e6, "dsb": 250e3, "apt": 250e3, "lrpt": 400e3}
TUNER = {"tuner.offset_hz": 500, "tuner.bandwidth_hz": 40e3}
CHANGES = {
    "hrpt": {
        "tuner.offset_hz": 500,
        "tuner.bandwidth_hz": 2e6,
        "carrier.bandwidth_hz": 4000,
        "bits.bandwidth_hz": 1.8e6,
        "bits.clock_bandwidth_hz": 100,
    },
    "dsb": {**TUNER, "carrier.bandwidth_hz": 50, "bits.bandwidth_hz": 22e3, "bits.clock_bandwidth_hz": 20},
    "apt": {**TUNER, "fm.bandwidth_hz": 30e3, "fm.threshold_db": 0, "subcarrier.bandwidth_hz": 40},
    "lrpt": {
        "tuner.offset_hz": 500,
        "symbols.roll_off": 0.4,
        "symbols.carrier_bandwidth_hz": 150,
        "symbols.clock_bandwidth_hz": 30,
    },
}


@cache
def pieces(link):
    seconds = 0.8 if link == "hrpt" else 1.6
    return np.split(iq_of(simulate(link, seconds, RATES_HZ[link], snr_db=12)), round(seconds / PIECE_S))


def running(link, **settings):
    """A receiver in mid-pass, and the pieces still to come."""
    receiver = tracked(link, RATES_HZ[link])
    receiver.set_quick(True)
    for name, value in settings.items():
        receiver.set(name, value)
    for piece in pieces(link)[:-COMING]:
        receiver.process(piece)
    return receiver, pieces(link)[-COMING:]


def delay_s(receiver, coming, name, value, stage):
    """Until the stage gives something else than it would have."""
    twins, outputs = [copy.deepcopy(receiver) for _ in range(2)], [[], []]
    for twin, heard in zip(twins, outputs, strict=True):
        twin.tap(stage, heard.append)
    twins[1].set(name, value)
    for count, piece in enumerate(coming, 1):
        for twin in twins:
            twin.process(piece)
        if outputs[1] and not all(map(np.array_equal, *outputs)):
            return count * PIECE_S
    return np.inf


@pytest.mark.parametrize("link", CHANGES)
def test_every_filter_and_loop_answers_in_time_wherever_in_a_step_it_is_changed(link):
    receiver, coming = running(link)
    for start in range(5):
        for name, value in CHANGES[link].items():
            assert delay_s(receiver, coming[start:], name, value, name.split(".")[0]) <= MAX_S, name
        receiver.process(coming[start])


def scope_delay_s(receiver, coming, name, value, share=0):
    """Until the eye differs from what it would have been by more than this share of its size."""
    twins, shown = [copy.deepcopy(receiver) for _ in range(2)], [[], []]
    for twin, symbols in zip(twins, shown, strict=True):
        SplitPhaseScope(twin.stages["carrier"], twin.stages["bits"], symbols.append)
    twins[1].set(name, value)
    for count, piece in enumerate(coming, 1):
        for twin in twins:
            twin.process(piece)
        eyes = [np.abs(symbols[-1].eye) for symbols in shown if symbols]
        if eyes and np.linalg.norm(eyes[0] - eyes[1]) > share * np.linalg.norm(eyes[0]):
            return count * PIECE_S
    return np.inf


def test_the_beacons_scopes_do_not_wait_for_the_clocks_look_ahead():
    receiver, coming = running("dsb")
    for start in range(5):
        for name, value in CHANGES["dsb"].items():
            assert scope_delay_s(receiver, coming[start:], name, value) <= MAX_S, name
        assert scope_delay_s(receiver, coming[start:], "tuner.bandwidth_hz", 11e3, share=0.3) <= MAX_IN_FULL_S
        receiver.process(coming[start])


def test_the_beacon_loses_no_bit_when_its_look_ahead_changes():
    receiver, frames = tracked("dsb", RATES_HZ["dsb"]), []
    for number, piece in enumerate(pieces("dsb")):
        receiver.set_quick(number % 17 < 9)
        frames += receiver.process(piece)
    plain = run(tracked("dsb", RATES_HZ["dsb"]), np.concatenate(pieces("dsb")))
    assert len(plain) >= 14
    assert np.array_equal(words_of(frames + receiver.flush()), words_of(plain))


@pytest.mark.parametrize("link", ["hrpt", "dsb"])
def test_a_wider_search_finds_the_carrier_in_time(link):
    receiver, coming = running(link, **{"carrier.search_hz": 500})
    assert not receiver.status.locks["carrier"]
    receiver.set("carrier.search_hz", 5000)
    for piece in coming[: round(MAX_S / PIECE_S)]:
        receiver.process(piece)
    assert receiver.status.locks["carrier"]


@pytest.mark.parametrize("link", ["hrpt", "dsb"])
def test_the_sync_tolerance_is_in_force_in_time(link):
    receiver, coming = running(link)
    receiver.set("frames.sync_tolerance", 0.05)
    for piece in coming[: round(MAX_S / PIECE_S)]:
        receiver.process(piece)
    assert receiver.stages["frames"].tolerance.value == 0.05
