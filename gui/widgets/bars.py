"""The bars above and below the plots: what is being received and how well, and where in it we are."""

from PySide6.QtCore import Qt

from gui import theme
from gui.actions import Actions
from gui.controller import Controller
from gui.session import Session
from gui.sources import Tuning
from gui.widgets.parts import Bar, Elided, button, chooser, column, discard, label, row
from gui.widgets.readouts import Readouts
from gui.widgets.timeline import SeekBar
from gui.wording import clock, quantity
from tirosdr.common.units import hertz
from tirosdr.model import link_named


class Header(Bar):
    """The bar above the plots, which shows the source and the state of reception."""

    def __init__(self, controller: Controller, actions: Actions) -> None:
        super().__init__()
        self.name, self._metadata = Elided(), Elided("note")
        self.signal = chooser("The signals in this recording")
        self.signal.activated.connect(lambda index: controller.choose(self._tunings[index]))
        self.signal.hide()
        self._tunings: tuple[Tuning, ...] = ()
        self.readouts: Readouts | None = None
        openers = map(button, (actions.open, actions.radio, actions.passes, actions.simulate))
        self._row = row(*openers, 8, column(self.name, self._metadata), self.signal, 10, margins=(10, 5))
        self._row.setStretch(5, 1)
        self.setLayout(self._row)

    def follow(self, session: Session) -> None:
        source, recording = session.source, session.source.recording
        kind = quantity(recording.rate_hz, "Hz audio" if recording.audio else "sps IQ")
        satellite = (recording.metadata.satellite or "").upper()
        self.name.setText(source.name)
        self._metadata.setText(" · ".join(filter(None, (session.declared.title, satellite, kind))))
        self._tunings = source.tunings
        self.signal.clear()
        self.signal.addItems([_describe(tuning) for tuning in source.tunings])
        self.signal.setCurrentIndex(source.tunings.index(session.tuning))
        self.signal.setVisible(len(source.tunings) > 1 and source.seekable)
        if self.readouts:
            discard(self.readouts)
        self.readouts = Readouts(session)
        self._row.addWidget(self.readouts)


def _describe(tuning: Tuning) -> str:
    title = link_named(tuning.link).title
    if tuning.seen_hz is None:
        return f"{title}, not seen"
    return f"{title} at {hertz(tuning.seen_hz, signed=True)}"


class Transport(Bar):
    """The bar below the plots, with the play button and the seek bar."""

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.timeline, self.time = SeekBar(), label()
        self.time.setFont(theme.font(12, fixed=True))
        self.time.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.time.setFixedSize(self.time.fontMetrics().horizontalAdvance(" 00:00.0 / 00:00.0 "), 20)
        play = button(actions.play)
        play.setFixedWidth(64)
        self._for_replay = [button(actions.loop), button(actions.flat_out)]
        self._record = button(actions.record)
        last = [*self._for_replay, self._record, button(actions.save)]
        layout = row(play, self.time, self.timeline, *last, margins=(10, 5))
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self._record.hide()

    def follow(self, session: Session) -> None:
        self.timeline.follow(session)
        live = session.source.stream is not None
        self._record.setVisible(live)
        for widget in self._for_replay:
            widget.setVisible(not live)

    def refresh(self, session: Session) -> None:
        player = session.player
        self.time.setText(
            clock(player.position_s) + (f" / {clock(player.duration_s)}" if player.duration_s else "")
        )
        self.timeline.update()
