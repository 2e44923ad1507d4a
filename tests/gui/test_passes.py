"""The passes view."""

from datetime import UTC, datetime, timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from gui import passes
from gui.widgets.dialogs import RadioForm
from tests.support.orbit_server import reply, serving
from tirosdr.orbit.place import Place, remembered_place


def test_a_new_user_gets_from_nothing_to_a_tuned_pass(user, samples, monkeypatch):
    now = datetime(2026, 8, 16, 9, 44, tzinfo=UTC)
    monkeypatch.setattr(passes, "time_now", lambda: now)
    user.window.controller.memory.radio = {"Link": "apt", "Frequency": "137.62M", "Crystal error (ppm)": "3"}
    user.press("Ctrl+P")
    view = user.window.prompts.passes
    assert "location" in view.message.text() and not view.tune.isEnabled()
    for text, words in (("Berlin", "not a location"), ("52.52 13.4", "no orbit")):
        view.location.setText(text)
        QTest.keyClick(view.location, Qt.Key.Key_Return)
        user.until(lambda words=words: words in view.message.text())
    user.until(lambda: remembered_place() == Place(52.52, 13.4))

    with serving(reply(b"", "500 Oops"), reply((samples / "orbits/collected.tle").read_bytes())) as (url, _):
        monkeypatch.setenv("TIROSDR_ORBITS_URL", url)
        for words in ("500 Oops", "420 new"):
            view.download.click()
            user.until(lambda words=words: words in view.message.text())

    assert [view.list.topLevelItem(row).text(1) for row in (0, 1)] == ["now", "6 min"]
    assert view.sky.satellite == pytest.approx((354, 23), abs=1)
    zenith, east = view.sky.point(0, 90), view.sky.point(90, 0)
    assert east.x() > zenith.x() and view.sky.point(0, 0).y() < zenith.y()
    assert (
        view.sky.grab().toImage().pixelColor(view.sky.point(*view.sky.satellite).toPoint()).name()
        == "#84d98c"
    )

    now += timedelta(minutes=11)
    view.timer.timeout.emit()
    assert view.title.text() == "METOP-C"
    view.tune.click()
    request = user.window.findChild(RadioForm).read()
    assert (request.satellite, request.link, request.signal_hz, request.ppm) == (
        "metop-c",
        "ahrpt",
        1701.3e6,
        3,
    )
