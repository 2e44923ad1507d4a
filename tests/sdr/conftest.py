from tests.sdr.playback import playback  # noqa: F401
