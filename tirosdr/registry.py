"""Finding the folders of missions, links and instruments. It loads no NumPy, so that help stays quick."""

import importlib
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

ROOT = Path(__file__).parent


class Declaration(NamedTuple):
    """What help texts and menus need of a link. The ``__init__.py`` beside each ``link.py`` holds one."""

    name: str
    title: str
    rank: int  # Links are listed, and tried, in the order of their ranks.
    live: bool = True  # Whether receive, the station and the window offer the link.


@cache
def declarations() -> dict[Path, Declaration]:
    """Return each link's declaration by its folder."""
    found = {path.parent: load(path.parent).DECLARATION for path in _in_missions("link.py")}
    return dict(sorted(found.items(), key=lambda pair: pair[1].rank))


def link_names(only_live: bool = False) -> list[str]:
    return [each.name for each in declarations().values() if each.live or not only_live]


def files(pattern: str) -> list[Path]:
    """Find files in the instruments' folders, and then in the missions' in the order of their links."""
    order = [mission_of(folder) for folder in declarations()]
    found = [path for path in _in_missions(pattern) if mission_of(path) in order]
    found.sort(key=lambda path: order.index(mission_of(path)))
    return [*sorted(ROOT.glob(f"instruments/*/{pattern}")), *found]


def mission_of(path: Path) -> str:
    return path.relative_to(ROOT).parts[1]


def load(path: Path) -> ModuleType:
    """Import a file or a folder of this package."""
    return importlib.import_module(".".join(path.with_suffix("").relative_to(ROOT.parent).parts))


def _in_missions(pattern: str) -> list[Path]:
    return sorted([*ROOT.glob(f"missions/*/{pattern}"), *ROOT.glob(f"missions/*/*/{pattern}")])
