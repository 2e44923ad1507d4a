from tests.support.playback import playback  # noqa: F401
