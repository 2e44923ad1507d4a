"""Composites and the map in the window."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from PIL import Image

import tirosdr
from gui import live_map
from tests.support.landmarks import landmark_errors
from tests.support.real_earth import BY_NIGHT, Pass
from tests.support.signals import save, simulate
from tirosdr.orbit.reading import read_file
from tirosdr.orbit.store import Store

OVER_SPAIN = BY_NIGHT + timedelta(minutes=11)


def drawn(user):
    picture = user.deck.picture
    picture.redraw()
    user.until(lambda: picture.complete)
    image = picture.tiles.images[0]
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[..., 2::-1].astype(int)


@pytest.mark.parametrize(("link", "seconds"), [("hrpt", 2), ("apt", 8)])
def test_a_pass_with_an_orbit_in_the_store_is_turned_mapped_and_saved(user, tmp_path, link, seconds):
    Store().add([Pass(OVER_SPAIN, 1).geolocation.orbit])
    simulation = simulate(link, seconds, snr_db=20)
    simulation = replace(simulation, craft=replace(simulation.spacecraft, start=OVER_SPAIN))
    path = save(simulation, tmp_path)
    user.play_through(path.rename(tmp_path / f"{OVER_SPAIN:%Y%m%d_%H%M%S}Z_noaa19_{path.name}"))
    picture = user.deck.picture
    user.until(picture.map.isEnabled)
    assert picture.turn.isChecked()
    geolocation = user.session.live_map.map.geolocation
    assert abs(geolocation.start - OVER_SPAIN) < timedelta(seconds=1)

    picture.preview.setCurrentText("Infrared")
    assert np.ptp(drawn(user), axis=2).max() > 20
    user.click(picture.map)
    assert np.ptp(drawn(user), axis=2).max() == 0
    picture.preview.setCurrentText("MCIR: cloud on a map")
    red, green, blue = drawn(user)[0].T
    assert (blue > red + 30).mean() > 0.1 and (green > blue + 10).mean() > 0.1

    folder = user.save_products(tmp_path)
    assert json.loads((folder / "report.json").read_text())["links"][0]["location"]
    (grey,) = [*folder.glob("pictures/avhrr_infrared.png"), *folder.glob("pictures/apt_b.png")]
    assert np.ptp(np.array(Image.open(grey)), axis=2).max() > 50


def test_an_orbit_that_comes_late_is_dated_from_the_latest_lines(user, tmp_path, monkeypatch):
    monkeypatch.setattr(live_map, "MAX_DATING_LINES", 8)
    simulation = simulate("hrpt", 2, snr_db=20)
    path = save(replace(simulation, craft=replace(simulation.spacecraft, start=OVER_SPAIN)), tmp_path)
    user.play_through(path := path.rename(tmp_path / f"{OVER_SPAIN:%Y%m%d_%H%M%S}Z_{path.name}"))
    user.until(lambda: "no orbit" in user.deck.picture.map.toolTip())
    Store().add([Pass(OVER_SPAIN, 1).geolocation.orbit])
    store = user.session.store
    assert store.in_sync > 8
    user.session.live_map._due = store.in_sync  # As when the pass has doubled.
    user.until(user.deck.picture.map.isEnabled)
    where = user.session.live_map.map
    assert where.first_row == min(store.raw)
    assert abs(where.geolocation.start - tirosdr.decode(path).links["hrpt"].start) < timedelta(milliseconds=2)


def test_real_coasts_move_the_map_of_apt_into_place(user, samples):
    Store().add(read_file(samples / "orbits/collected.tle").orbits)
    user.play_through(next(samples.glob("apt/gqrx_*.flac")))
    live = user.session.live_map
    user.until(lambda: live.map and live.map.geolocation.offsets.time_s)
    geolocation, skipped = live.map.geolocation, timedelta(seconds=live.map.first_row / 2)
    assert landmark_errors(replace(geolocation, start=geolocation.start - skipped)).max() < 2.5


def test_without_an_orbit_a_look_says_what_it_needs_and_own_composites_are_offered(user, passes, config):
    config.mkdir(exist_ok=True)
    (config / "composites.toml").write_text('format_version = 1\n[composites]\nreds = "auto(ir), 0, 0"')
    user.play_through(passes["apt"][1])
    picture = user.deck.picture
    picture.preview.setCurrentText("MCIR: cloud on a map")
    assert drawn(user).any()
    assert "needs the map" in picture.note.text()
    user.until(lambda: "the satellite and the date" in picture.map.toolTip())
    picture.preview.setCurrentText("reds")
    assert drawn(user).max(axis=(0, 1)).tolist() == [pytest.approx(255, abs=30), 0, 0]
