import os

import pytest

from tirosdr import InputError
from tirosdr.pipeline.presets import load_preset, preset_names, save_preset

PRESET = {
    "apt": {"video.bandwidth_hz": 1400, "tuner.offset_hz": -0.1},
    "dsb": {"frames.sync_tolerance": 1e-7},
}
TYPED = 'format_version = 1\n# Zürich\n[APT]\nvideo.bandwidth_hz = 1_400\n"fm.threshold_db" = 9.5\n'


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.setenv("TIROSDR_CONFIG", str(tmp_path / "config"))
    monkeypatch.chdir(tmp_path)


def test_a_preset_comes_back_by_name_and_by_path(tmp_path):
    assert preset_names() == []
    assert save_preset("Weak pass 2.4M", PRESET).parent == tmp_path / "config" / "presets"
    save_preset("city", {})
    assert save_preset("mine.toml", PRESET).resolve() == tmp_path / "mine.toml"
    assert preset_names() == ["city", "Weak pass 2.4M"]
    assert load_preset("Weak pass 2.4M") == load_preset("mine.toml") == PRESET
    assert load_preset(tmp_path / "mine.toml") == PRESET


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_it_may_be_saved_by_any_editor(tmp_path, encoding, newline):
    (tmp_path / "typed.toml").write_text(TYPED, encoding, newline=newline)
    assert load_preset("typed.toml") == {"apt": {"video.bandwidth_hz": 1400, "fm.threshold_db": 9.5}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2\n[apt]\nnew = [1]", "format_version is 2.*Upgrade"),
        ("[apt]\nvideo.bandwidth_hz = 1", "must begin with"),
        ("", "must begin with"),
        ("format_version =\u00a01", "line 1.*a no-break space there"),
        ("format_version = 1\nsearch_hz = 1", "under the name of a link"),
        ("format_version = 1\n[apt]\nvideo.bandwidth_hz = 1,5", "not valid TOML.*line 3"),
        ("format_version = 1\n[apt]\nvideo.bandwidth_hz = '2k'", "video.bandwidth_hz must be a plain number"),
        ("format_version = 1\n[apt]\nvideo.bandwidth_hz = nan", "plain number"),
        ("format_version = 1\n[apt]\nvideo.bandwidth_hz = true", "plain number"),
        pytest.param("#" * 2_000_000, "too large", id="huge"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_preset("bad.toml")


def test_a_wrong_name_is_explained():
    save_preset("city", PRESET)
    with pytest.raises(InputError, match=r"no preset 'town'\. Saved presets: city"):
        load_preset("town")
    with pytest.raises(InputError, match="cannot be opened"):
        load_preset("town.toml")
    with pytest.raises(InputError, match="cannot name a preset"):
        save_preset("what?", PRESET)


def test_a_failed_save_keeps_the_earlier_preset(monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    path = save_preset("city", PRESET)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_preset("city", {})
    assert load_preset("city") == PRESET
    assert [*path.parent.iterdir()] == [path]
