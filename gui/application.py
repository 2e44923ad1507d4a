"""Starting Qt, and what is set for the whole process."""

import gc
import multiprocessing
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from gui import theme
from gui.sources import InputOptions
from gui.window import Window
from tirosdr.common import kernels
from tirosdr.pipeline.presets import Preset

SWITCH_S = 0.0002
"""How long a thread may keep Python's lock while another waits, as the receiver does after each kernel."""
NEVER = 1 << 30


def prepare() -> QApplication:
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["tirosdr-gui"])
    theme.apply(application)
    sys.setswitchinterval(SWITCH_S)
    kernels.load_without_compiler()
    return application


def new_window() -> Window:
    window = Window()
    # Looking for garbage in all that Qt, numba and SciPy make on loading would stall the window each time.
    usual = gc.get_threshold()
    gc.set_threshold(*usual[:2], NEVER)

    def settle() -> None:
        gc.freeze()
        gc.set_threshold(*usual)

    window.controller.loaded.connect(settle, Qt.ConnectionType.SingleShotConnection)
    return window


def run(path: Path | None, device: str | None, options: InputOptions, preset: Preset) -> int:
    application = prepare()
    window = new_window()

    def show_fault(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        traceback.print_exception(kind, error, trace)
        window.controller.fail(error)

    sys.excepthook = show_fault
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close())
    window.show()
    window.begin(path, device, options, preset)
    status = application.exec()
    for worker in multiprocessing.active_children():  # Saving has ended by now, and a map is of no more use.
        worker.kill()
    return status
