import pytest
from click.testing import CliRunner

from tests.sdr.playback import playback  # noqa: F401
from tests.sdr.rtl_tcp_server import RtlTcpServer
from tirosdr.cli import app


@pytest.fixture
def plug_in(playback):  # noqa: F811
    return playback.plug_in


def devices(*arguments, status=0):
    result = CliRunner().invoke(app, ["devices", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_each_radio_is_shown_with_what_opens_it(plug_in):
    plug_in("model=airspy", "model=rtlsdr,refuse=open")
    airspy, busy = devices().split("Playback rtlsdr\n")
    assert airspy.splitlines() == [
        "Playback airspy",
        "  --device driver=playback,serial=1",
        "  Tuning:   24 to 1800 MHz",
        "  Rates:    2.5, 10 Msps",
        "  Gains:    LNA 0 to 15, MIX 0 to 15, VGA 0 to 15",
        "  Bias tee: with --bias-tee, if one is fitted",
    ]
    assert "cannot be opened: refused to open" in busy


def test_the_status_says_whether_any_can_be_used(plug_in):
    assert "apt install" in devices(status=1)
    plug_in("model=rtlsdr,refuse=open")
    assert "cannot be opened" in devices(status=1)
    assert "names no radio" in devices("pi:1234", status=2)


def test_a_server_can_be_asked():
    with RtlTcpServer() as server:
        assert "TUNER 0 to 49.6" in devices(server.device)
