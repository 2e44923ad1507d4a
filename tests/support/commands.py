"""Running ``tirosdr`` as a user does."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from tests.support import ROOT
from tirosdr.cli import app


def tirosdr(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def start(line, **options):
    """In a process of its own, in the present folder."""
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from tirosdr.cli import main; main()"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code, *shlex.split(line)], **pipes | options)


def report(folder):
    return json.loads(Path(folder, "report.json").read_text())


def python(*arguments, folder=ROOT, timeout_s=200):
    """Python looks in the working folder first, and then in this checkout."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
