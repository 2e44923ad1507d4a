"""Starting ``tirosdr-gui`` in a process of its own."""

import sys


def command(*arguments, first=""):
    return [sys.executable, "-c", f"{first}\nimport gui\ngui.main()", *map(str, arguments)]
