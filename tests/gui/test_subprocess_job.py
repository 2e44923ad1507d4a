"""Work that the window gives to another process."""

import os
import sys
from dataclasses import astuple

import numpy as np
import pytest

from frames.frame import Frame
from gui import session
from gui.subprocess_job import run_in_subprocess
from recordings.errors import InputError

FRAMES = [Frame(np.full(11090, n, np.uint16), n / 6, n % 3 > 0, n / 10) for n in range(50)]


def test_every_frame_arrives_in_order():
    np.testing.assert_equal([*map(astuple, run_in_subprocess(list, FRAMES))], [*map(astuple, FRAMES)])


def test_a_worker_that_exits_is_an_error():
    with pytest.raises(InputError, match="ended abruptly"):
        run_in_subprocess(sys.exit, FRAMES[:1])


class Fatal:
    """Ends the process that unpickles it, which is before any frame is taken."""

    def __reduce__(self):
        return os._exit, (3,)


def test_a_save_whose_worker_dies_says_so_and_can_be_tried_again(user, passes, tmp_path, monkeypatch):
    user.play_through(passes["hrpt"][1])
    user.session.unsaved = True
    with monkeypatch.context() as patch:
        patch.setattr(session, "run_in_subprocess", lambda _work, frames: run_in_subprocess(Fatal(), frames))
        user.will_choose(tmp_path)
        user.press("Ctrl+S")
        user.until(lambda: "ended abruptly, with status 3" in user.message)
    assert user.session.unsaved
    assert (user.save_products(tmp_path) / "hrpt.raw16").exists()
    assert not user.session.unsaved
