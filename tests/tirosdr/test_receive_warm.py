"""Kernels load once in a process, so each link needs a fresh one."""

import subprocess
import sys
from pathlib import Path

import pytest

from tirosdr.links.known import LINKS

SCRIPT = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from tests.signals import receive, simulate
from tirosdr.live import warm_up

def ready():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {(kernel.__name__, len(kernel.signatures)) for kernel in kernels}

link = sys.argv[1]
warm_up(link)
before = ready()
seconds, rate_hz = (0.5, 2.4e6) if link == "hrpt" else (3, 170e3)
for snr_db in (5, 30):
    simulation = simulate(link, seconds, rate_hz, snr_db=snr_db, offset_hz=62e3, fades=((seconds / 2, 0.1),))
    frames = receive(simulation, settings={"tuner.offset_hz": 60e3})
print(bool(frames), sorted(ready() - before))
"""


@pytest.mark.parametrize("link", LINKS)
def test_a_pass_needs_no_kernel_that_the_warm_up_missed(link):
    command = [sys.executable, "-c", SCRIPT, link]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.stdout == "True []\n", result.stderr
