"""The contributor's guide adds a link as one folder. This follows it, in a copy of the package."""

import json
import re
import shutil

import numpy as np
import pytest
from PIL import Image

from tests.support import ROOT
from tests.support.commands import python

WINDOW = """
import os, sys, time
from pathlib import Path
from PySide6.QtWidgets import QApplication
from gui import theme
from gui.sources import InputOptions
from gui.window import Window

sys.excepthook = lambda *fault: (sys.__excepthook__(*fault), os._exit(1))
app = QApplication([])
theme.apply(app)
window = Window()
window.show()
window.begin(Path("pass.wav"), None, InputOptions(), {})
while not (window.deck and window.controller.session.player.ended and window.deck.picture.tiles.images):
    app.processEvents()
    time.sleep(0.01)
session = window.controller.session
session.take_updates()
print(session.link, window.deck.picture.preview.currentText(), session.store.in_sync)
window.grab().save("window.png")
window.close()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    shutil.copytree(ROOT / "tirosdr", folder / "tirosdr")
    guide = (ROOT / "docs/developing/contributing.md").read_text("utf-8")
    files = dict(re.findall(r"`toysat/([\w.]+)`:\n\n```\w+\n(.*?)```", guide, re.DOTALL))
    assert len(files) == 6
    (mission := folder / "tirosdr/missions/toysat").mkdir()
    for name, text in files.items():
        (mission / name).write_text(text)
    output_of(
        folder, "-m", "tirosdr", "simulate", "pass.wav", "--link", "toy", "--seconds", "5", "--snr", "14"
    )
    return folder


def output_of(folder, *arguments):
    done = python(*arguments, folder=folder, timeout_s=280)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_help_offers_it(folder):
    assert "toy" in output_of(folder, "-m", "tirosdr", "decode", "--help")
    assert "carrier.bandwidth_hz" in output_of(folder, "-m", "tirosdr", "settings", "toy")


def test_it_is_found_in_a_recording_and_decoded(folder):
    output_of(folder, "-m", "tirosdr", "decode", "pass.wav", "-o", "decoded", "--netcdf")
    (link,) = json.loads((folder / "decoded/report.json").read_text())["links"]
    assert (link["link"], link["satellite"], link["frames_missing"]) == ("toy", "toysat-1", 0)
    frames = np.fromfile(folder / "decoded/toy.toy", np.uint8).reshape(-1, 134)
    assert 112 <= len(frames) <= 117
    stripes = 1 + 7 * (np.arange(128) + frames[:, 5:6].astype(int)) % 255
    assert np.array_equal(frames[:, 6:], stripes)
    with Image.open(folder / "decoded/camera_1.png") as image:
        assert np.array_equal(np.array(image) >> 8, stripes)

    output_of(folder, "-m", "tirosdr", "decode", "decoded/toy.toy", "-o", "again")
    assert (folder / "again/camera_1.png").read_bytes() == (folder / "decoded/camera_1.png").read_bytes()


def test_the_window_shows_it(folder):
    link, preview, frames = output_of(folder, "-c", WINDOW).split()
    assert (link, preview) == ("toy", "Camera")
    assert 112 <= int(frames) <= 117
