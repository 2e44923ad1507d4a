"""Every command, with its place in the menus, its key and its tooltip."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from gui.panes.deck import PARTS, Deck
from gui.player import MIN_LOOP_S, Player
from tirosdr.model import live_links
from tirosdr.pipeline.presets import preset_names
from tirosdr.pipeline.tracking import TUNING

if TYPE_CHECKING:
    from gui.window import Window

SKIP_S = 10
NUDGE_SHARE = 0.02  # Of the range in which the carrier is sought.


class Actions:
    """The window's menus, with their keys and tooltips."""

    def __init__(self, window: "Window") -> None:
        self._window, self._controller, self._prompts = window, window.controller, window.prompts
        bar = window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        self._play_menu(bar.addMenu("&Play"))
        self._tune_menu(bar.addMenu("&Tune"))
        self._view_menu(bar.addMenu("&View"))

    def refresh(self, player: Player) -> None:
        """Follow the player and the radio, which also change by themselves, as at the end of a file."""
        stream = player.source.stream
        if stream:
            self.play.setText("Start" if player.ended else "Stop")
        else:
            self.play.setText("Play" if player.paused or player.ended else "Pause")
        self.loop.setChecked(player.loop_s is not None)
        self.flat_out.setChecked(player.flat_out)
        self.flat_out.setEnabled(not stream)
        self.record.setEnabled(bool(stream) and not player.ended)
        self.record.setChecked(bool(stream and stream.record_path))
        for action in self._seeking:
            action.setEnabled(player.source.seekable)

    def _file_menu(self, menu: QMenu) -> None:
        add, prompts = partial(self._add, menu), self._prompts
        self.open = add("Open…", "Ctrl+O", prompts.open_file, "Play a recording. You can also drop one here")
        add("Open with rate and format…", "Ctrl+Shift+O", prompts.open_as)
        self.radio = add("Radio…", "Ctrl+R", prompts.start_radio, "Receive from an RTL-SDR or an Airspy")
        self.passes = add("Passes…", "Ctrl+P", prompts.show_passes, "What is coming, and where in the sky")
        simulations = menu.addMenu("Simulate")
        self.simulate = simulations.menuAction()
        self.simulate.setToolTip("Play a pass over an invented Earth")
        for number, link in enumerate(live_links().values(), 1):
            simulate = partial(prompts.leaving, partial(self._controller.open_simulation, link.name))
            self._add(simulations, link.title, f"Ctrl+{number}" if number < 10 else "", simulate)
        menu.addSeparator()
        self.record: QAction = add(
            "Record", "R", lambda: prompts.record(self.record.isChecked()), "Keep the IQ as SigMF"
        )
        self.record.setCheckable(True)
        self.save = add("Save products…", "Ctrl+S", prompts.save_products, "Write frames, images and report")
        menu.addSeparator()
        add("Quit", "Ctrl+Q", self._window.close)

    def _play_menu(self, menu: QMenu) -> None:
        def add(text: str, key: str, do: Callable[[Player], object], tip: str = "") -> QAction:
            return self._add(menu, text, key, lambda: (s := self._controller.session) and do(s.player), tip)

        self.play = add("Play", "Space", self._play_or_pause, "Play or pause a file; start or stop a radio")
        self.flat_out = add("Flat out", "F", _toggle_speed, "Play as fast as this computer can")
        menu.addSeparator()
        self._seeking = [
            add(f"Back {SKIP_S} s", "Ctrl+Left", lambda player: player.seek(player.position_s - SKIP_S)),
            add(f"On {SKIP_S} s", "Ctrl+Right", lambda player: player.seek(player.position_s + SKIP_S)),
            add("To the start", "Ctrl+Home", lambda player: player.seek(0)),
        ]
        menu.addSeparator()
        self.loop = add("Loop", "L", _toggle_loop, f"Repeat the last {SKIP_S} s while you tune")
        loop_ends = add("Loop from here", "[", _loop_from), add("Loop to here", "]", _loop_to)
        self._seeking += [self.loop, *loop_ends]
        self.loop.setCheckable(True)
        self.flat_out.setCheckable(True)

    def _tune_menu(self, menu: QMenu) -> None:
        add = partial(self._add, menu)
        add("Tune down", ",", partial(self._nudge, -1))
        add("Tune up", ".", partial(self._nudge, 1))
        add("Tune to the carrier", "C", self._centre)
        menu.addSeparator()
        self.reset = add("Reset", "Ctrl+D", self._controller.reset, "Put every setting back to its default")
        self.preset_menu = menu.addMenu("Presets")
        self.presets = self.preset_menu.menuAction()
        self.presets.setToolTip("Save these settings, or load others. They work on the command line too")
        self._add(self.preset_menu, "Save as…", "Ctrl+Shift+S", self._prompts.save_preset)
        self._add(self.preset_menu, "Save to a file…", "", self._prompts.export_preset)
        self._add(self.preset_menu, "Load from a file…", "", self._prompts.import_preset)
        self.preset_menu.addSeparator()
        self._saved: list[QAction] = []
        self.preset_menu.aboutToShow.connect(self._list_presets)

    def _view_menu(self, menu: QMenu) -> None:
        def add(text: str, key: str, do: Callable[[Deck], object]) -> QAction:
            return self._add(menu, text, key, lambda: (deck := self._window.deck) and do(deck))

        self.parts = {
            name: self._add(menu, name, f"F{number}", self._arrange) for number, name in enumerate(PARTS, 2)
        }
        for name, action in self.parts.items():
            action.setCheckable(True)
            action.setChecked(name not in self._controller.memory.hidden)
        self._add(menu, "Usual layout", "", self._default_layout)
        self._add(menu, "Full screen", "F11", self._window.toggle_full_screen)
        menu.addSeparator()
        add("Zoom the spectrum to the channel", "Z", lambda deck: deck.spectrum.show_channel())
        add("Show the whole spectrum", "Shift+Z", lambda deck: deck.spectrum.show_all())
        menu.addSeparator()
        add("Next channel or composite", "N", lambda deck: deck.picture.next_preview())
        add("Zoom the picture in", "+; =", lambda deck: deck.picture.zoom(2))
        add("Zoom the picture out", "-", lambda deck: deck.picture.zoom(0.5))
        add("Turn the picture half round", "T", lambda deck: deck.picture.turn.toggle())
        add("Fit the picture", "0", lambda deck: deck.picture.fit())
        menu.addSeparator()
        self._add(menu, "Close the message", "Esc", self._window.banner.hide)

    def _add(self, menu: QMenu, text: str, keys: str, do: Callable[[], object], tip: str = "") -> QAction:
        action = menu.addAction(text)
        action.setIconText(text)
        action.setShortcuts(QKeySequence.listFromString(keys))
        if tip:
            action.setToolTip(f"{tip} ({action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})")
        action.changed.connect(lambda: action.setIconText(action.text()))
        action.triggered.connect(lambda: do())
        return action

    def _play_or_pause(self, player: Player) -> None:
        if player.source.stream:
            self._prompts.restart_radio() if player.ended else player.stop()
        elif player.ended:
            player.pause(False)
            player.seek(player.loop_s[0] if player.loop_s else 0)
        else:
            player.pause(not player.paused)

    def _nudge(self, way: int) -> None:
        if (now := self._controller.session) and TUNING in now.defaults:
            search_hz = now.defaults[now.declared.modulation.search_setting]
            self._controller.tune(now.player.values[TUNING] + way * NUDGE_SHARE * search_hz)

    def _centre(self) -> None:
        if (now := self._controller.session) and next(iter(now.player.status.locks.values())):
            self._controller.tune(now.player.status.frequency_hz)

    def _list_presets(self) -> None:
        for action in self._saved:
            self.preset_menu.removeAction(action)
            action.deleteLater()
        load = self._controller.load_preset
        self._saved = [self._add(self.preset_menu, name, "", partial(load, name)) for name in preset_names()]

    def _arrange(self) -> None:
        self._controller.memory.hidden = [name for name, each in self.parts.items() if not each.isChecked()]
        if self._window.deck:
            self._window.deck.arrange()

    def _default_layout(self) -> None:
        self._controller.memory.splits.clear()
        for action in self.parts.values():
            action.setChecked(True)
        self._arrange()


def _toggle_speed(player: Player) -> None:
    player.flat_out = not player.flat_out


def _toggle_loop(player: Player) -> None:
    first_s = max(player.position_s - SKIP_S, 0)
    player.set_loop(None if player.loop_s else (first_s, first_s + SKIP_S))


def _loop_from(player: Player) -> None:
    here_s, last_s = player.position_s, player.loop_s[1] if player.loop_s else 0
    player.set_loop((here_s, last_s if last_s > here_s + MIN_LOOP_S else float("inf")))


def _loop_to(player: Player) -> None:
    here_s, first_s = player.position_s, player.loop_s[0] if player.loop_s else 0
    player.set_loop((first_s, here_s))
