"""Making the blocks around the view in the background."""

import functools

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.layer import Layer, Made
from denoise_gui.editing.outlook import Outlook, work_through
from denoise_gui.editing.work import Request
from denoise_gui.ui.background.workers import Worker

_REST = 150  # ms without a frame, after which no control is being dragged


class LookAhead(QObject):
    """Works on what a widget's last frame has asked for, and has it drawn again as needed."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        self._widget, self._worker, self.outlook = widget, Worker(self), Outlook()
        self._timer = QTimer(self, singleShot=True, interval=_REST)
        self._timer.timeout.connect(self._carry_on)

    def follow(self, outlook: Outlook) -> None:
        """Take a frame's outlook: at once during a pan, and otherwise when the frames stop."""
        self.outlook = outlook
        if outlook.is_panning:
            self._timer.stop()
            self._carry_on()
        else:
            self._timer.start()

    def forget(self) -> None:
        """Let go of the layers, which are no longer shown."""
        self.outlook = Outlook()
        self._timer.stop()
        self._worker.drop()

    def stop(self) -> None:
        """Forget, and wait for the thread, so that the widget may be deleted."""
        self.forget()
        self._worker.wait()

    def _carry_on(self) -> None:
        if not (self._worker.busy or self._timer.isActive()) and (jobs := self.outlook.jobs()):
            work = functools.partial(work_through, jobs)
            self._worker.submit(Request(work, lambda _: self._carry_on(), self._fail, self._keep))

    def _keep(self, report: tuple[Layer, Made]) -> None:
        layer, made = report
        layer.keep(made)
        if self.outlook.shows(layer, made.block):
            self._widget.update()

    def _fail(self, _: Exception) -> None:
        """Drawing will meet the same fault once the block is in sight, and then tells of it."""
        self.forget()
