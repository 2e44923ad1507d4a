"""Meteor's and MetOp's links in the window."""

import numpy as np
import pytest

from tests.support.signals import save, simulate


def test_lrpt_shows_lock_four_clouds_and_its_errors(user, tmp_path):
    user.open(save(simulate("lrpt", 4, snr_db=7, fades=((1.5, 0.2),)), tmp_path))
    assert user.session.link == "lrpt"
    user.until(lambda: user.lamps == [True, True, True])
    user.set("symbols.roll_off", "50")
    user.press("F")
    user.until_end()
    assert user.player.values["symbols.roll_off"] == 0.5
    constellation, _, errors = user.deck.scopes
    quarters = constellation.phosphor.glow.reshape(2, 64, 2, 64).sum(axis=(1, 3))
    assert quarters / quarters.sum() == pytest.approx(0.25, abs=0.04)
    assert np.nanmedian(errors.curves[0].yData) == pytest.approx(1.25, abs=0.3)
    assert errors.lost in (2, 3)
    assert user.session.store.in_sync + errors.lost >= 34


@pytest.mark.parametrize(("link", "seconds"), [("meteor-hrpt", 0.5), ("ahrpt", 0.4)])
def test_the_l_band_links_are_recognised_and_received(user, tmp_path, link, seconds):
    user.play_through(save(simulate(link, seconds, snr_db=12), tmp_path))
    assert user.session.link == link
    assert user.session.store.in_sync >= seconds / user.session.store.period_s - 2
