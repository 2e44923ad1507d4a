"""The window, ``tirosdr-gui``. docs/using/window.md is its manual."""

import os


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the receiver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from gui.command import command

    command(prog_name="tirosdr-gui")
