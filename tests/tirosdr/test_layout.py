"""Rules of the layout that import-linter cannot check."""

import ast
import re

import pytest

from tests.support import ROOT
from tests.support.commands import python
from tirosdr.model import SATELLITES, all_links, instruments, live_links, radio_links

PACKAGES = ("dsp", "frames", "gui", "recordings", "sdr", "tirosdr")
ALLOWED = {
    "tip": "DecodedLink.tip is public, and the window has tool tips",
    "tm_yday": "it is the standard library's",
}
MAY_NAME = {"recordings/names.py": "other programs put a satellite or a link in the names of their files"}


def words_in_code(path):
    """Gives names, and texts without a space. Sentences may name a satellite as an example."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        for field in ("id", "attr", "name", "arg", "module", "value"):
            if isinstance(word := getattr(node, field, None), str) and " " not in word:
                yield word


def test_only_missions_and_instruments_name_a_satellite_a_link_or_an_instrument():
    names = {*all_links(), *instruments(), *(each.name.partition("-")[0] for each in SATELLITES)}
    named = re.compile(rf"(?<![a-z])({'|'.join(names)})(?![a-z])", re.IGNORECASE)
    files = [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    general = [path for path in files if not {"missions", "instruments"} & {*path.parts}]
    found = [
        (path, word)
        for path in general
        for word in words_in_code(ROOT / path)
        if named.search(word) and word not in ALLOWED and path.as_posix() not in MAY_NAME
    ]
    assert len(general) > 200 and not found


def test_every_public_class_has_a_docstring():
    trees = (ast.parse(path.read_text("utf-8")) for each in PACKAGES for path in (ROOT / each).rglob("*.py"))
    classes = [node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not [node.name for node in classes if not (node.name.startswith("_") or ast.get_docstring(node))]


def test_every_link_has_its_simulator_and_its_preview():
    for link in radio_links().values():
        link.transmitter().check(link.name, link.transmitter().spacecraft())
    assert all(link.live_view().previews and link.transmitter().demo for link in live_links().values())


def test_previews_load_no_qt():
    code = "from tirosdr.model import live_links; [link.live_view() for link in live_links().values()]"
    assert python("-c", f"import sys; {code}; print('PySide6' in sys.modules)").stdout == "False\n"


@pytest.mark.parametrize("arguments", [("-m", "tirosdr", "--help"), ("-c", "from tirosdr import decode")])
def test_a_users_own_dsp_module_is_named_as_the_cause(arguments, tmp_path):
    (tmp_path / "dsp.py").write_text("GAIN = 2\n")
    done = python(*arguments, folder=tmp_path)
    assert done.returncode == 1
    assert "dsp.py hides the package 'dsp', which tirosdr needs. Give it another name." in done.stderr


def test_the_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [
        (page, to) for page in pages for to in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))
    ]
    assert links and not [(page.name, to) for page, to in links if not (page.parent / to).exists()]
