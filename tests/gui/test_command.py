"""``tirosdr-gui`` as a process."""

import os
import signal
import subprocess

import pytest

from tests.support import ROOT
from tests.support.window_command import command
from tirosdr.pipeline.presets import save_preset

REPORT_START = """
from gui.controller import Controller
start = Controller._start
Controller._start = lambda self, *both: (start(self, *both), print(self.session.changes, flush=True))
"""


@pytest.mark.parametrize(
    ("first", "arguments", "message"),
    [
        ("import sys; sys.modules['PySide6'] = None", [], "pip install '.[gui]'"),
        ("", ["pass.wav", "--device", "driver=playback"], "not both"),
        ("", ["--preset", "none"], "There is no preset 'none'"),
    ],
)
def test_what_cannot_start_says_why(first, arguments, message):
    result = subprocess.run(command(*arguments, first=first), cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 2
    assert message in result.stderr


def test_it_opens_its_input_with_a_preset_and_ends_cleanly_on_ctrl_c(passes, config):
    save_preset("narrow", {"dsb": {"carrier.search_hz": 8000}})
    arguments = command(passes["dsb"][1], "--link", "DSB", "--preset", "narrow", first=REPORT_START)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, cwd=ROOT, env=os.environ, text=True, **pipes) as process:
        started = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert started == "{'carrier.search_hz': 8000.0}\n"
    assert process.returncode == 0
    assert (config / "window.json").exists()
