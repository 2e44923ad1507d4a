import numpy as np

from frames.frame import Frame
from gui.simulated import simulated_pass
from tests.support.noaa import NOAA_19, Noaa
from tests.support.signals import run
from tirosdr import Receiver
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import live_link, satellite_named
from tirosdr.products.preview.frame_store import Arrival, FrameStore


def picture_of(frames, lines):
    store = FrameStore(tip.FRAMING.period_s)
    for frame in frames:
        store.add(Arrival(0, frame, frame))
    return live_link("dsb").live_view().previews[0].planes(store, np.arange(lines))[..., 0]


def noaa_18(samples):
    rows = [line.split() for line in (samples / "dsb" / "noaa18-minor-frames.txt").read_text().splitlines()]
    rows = [row for row in rows if len(row) == 105]
    words = np.array([[int(byte, 16) for byte in row[1:]] for row in rows], np.uint8)
    return np.array([float(row[0].rstrip("i")) for row in rows]), words


def test_real_frames_give_a_picture_whose_lines_agree(samples):
    times_s, words = noaa_18(samples)
    times_s = (times_s[:-1] + times_s[1:]) / 2  # The file stamps its frames in pairs.
    frames = [Frame(each, time_s, True, 10) for each, time_s in zip(words, times_s, strict=False)]
    picture = picture_of(frames, 130)
    both = ~np.isnan(picture[1:] + picture[:-1])
    assert both.sum() > 2500
    assert np.corrcoef(picture[1:][both], picture[:-1][both])[0, 1] > 0.7


def test_the_simulated_beacon_gives_whole_lines_from_wherever_it_is_joined():
    recording = simulated_pass("dsb")
    iq = recording.excerpt(round(43.33 * recording.rate_hz), round(20 * recording.rate_hz))
    seen = ~np.isnan(picture_of(run(Receiver("dsb", recording.rate_hz), iq), 4))
    assert seen[1:3].mean() > 0.9


def test_the_earlier_generation_has_a_picture_too():
    craft = Noaa(satellite_named("noaa-9"), NOAA_19.start)
    frames = [Frame(craft.tip_frame(320 + number), number / 10, True, 10) for number in range(200)]
    assert np.isfinite(picture_of(frames, 3)).all()
