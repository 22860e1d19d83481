"""The line under the photo: what it is, and what is being done to it."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.values import as_text
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shot import FileShot
from denoise_gui.photo.display import units_of
from denoise_gui.photo.fitting import DEPTH_NAMES
from denoise_gui.photo.metadata.shooting import shooting_facts
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import plain_tip
from denoise_gui.ui.saving.queue_status import QueueStatus

_POINTING_INTERVAL = 40  # ms between updates of the values under a moving pointer
_POLLING_INTERVAL = 250  # ms between looks at what the session is doing
_LONGEST_REFERENCE = 40  # characters of the reference's name that are shown


class StatusBar(QStatusBar):
    """Shows the photo's facts and notes, the values under the pointer, and the work in progress."""

    def __init__(self, session: Session, canvas: Canvas, queue: QueueStatus) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session, self._canvas, self.queue = session, canvas, queue
        self._shot = session.shot  # that the message, if any, is about
        self.values = label(role="quiet")
        self.values.setMinimumWidth(1)
        self._pointing = QTimer(self, singleShot=True, interval=_POINTING_INTERVAL)
        self._pointing.timeout.connect(self._show_values)
        canvas.pointed.connect(self._show_values_soon)
        self.reference = label(role="warning")
        self.facts = label(role="quiet")
        self.activity = label()
        self.facts.setMinimumWidth(1)  # A long lens name must not widen the window.
        self.notes = label(role="warning", squeezed=True)
        self.facts.setIndent(8)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedWidth(90)
        self.button = QToolButton()
        self.button.clicked.connect(self._cancel_or_resume)
        self.addWidget(self.facts)
        self.addWidget(self.notes, 1)
        for widget in (
            self.values,
            self.reference,
            self.activity,
            self.progress,
            self.button,
            queue,
        ):
            self.addPermanentWidget(widget)
        queue.hide()
        self.setFixedHeight(self.fontMetrics().height() + 12)
        session.shoot.changed.connect(self._clear_for_another_photo)
        session.opened.connect(self._describe)
        session.progressed.connect(self.refresh)
        session.settings_changed.connect(self._show_values_soon)
        # Compiling starts and ends without a signal.
        self._poll = QTimer(self, interval=_POLLING_INTERVAL)
        self._poll.timeout.connect(self.refresh)
        self._poll.start()
        self.refresh()

    def _cancel_or_resume(self) -> None:
        if self._session.paused:
            self._session.resume()
        else:
            self._session.cancel()

    def _clear_for_another_photo(self) -> None:
        if self._session.shot is not self._shot:
            self._shot = self._session.shot
            self.clearMessage()

    def _remarks_on_edits(self) -> list[str]:
        shot, problems = self._session.shot, self._session.shoot.edits.problems
        if not isinstance(shot, FileShot):
            return []
        if shot.path in problems:
            return [problems[shot.path]]
        are_back = shot.edit.is_adjusted and not shot.was_edited
        return ["Your earlier edits are back."] if are_back else []

    def _describe(self) -> None:
        """Show the open photo's size, kind and shooting facts, and any notes on it."""
        facts: list[str] = []
        notes: list[str] = []
        if document := self._session.document:
            photo = document.photo
            colours = "grey" if photo.is_grey else "colour"
            kind = "RAW" if photo.camera_raw else f"{colours}, {DEPTH_NAMES[photo.depth]}"
            facts = [f"{document.width} × {document.height} px", kind, *shooting_facts(photo)]
            if photo.metadata.spacing:
                facts.append(str(photo.metadata.spacing))
            notes = [*photo.notes, *self._remarks_on_edits()]
        self.facts.setText("  ·  ".join(facts))
        self.notes.setText(" ".join(notes))
        self.notes.setToolTip(plain_tip("\n".join(notes)) if notes else "")
        self.values.clear()

    def _show_values_soon(self) -> None:
        if not self._pointing.isActive():
            self._pointing.start()

    def _show_values(self) -> None:
        """Show the pixel under the pointer: in the original, and the result or selected pane."""
        document, pixel = self._session.document, self._canvas.pixel
        if document is None or pixel is None:
            self.values.clear()
            return
        units = units_of(document.photo)
        panes: list[Pane] = ["original"]
        if document.choices.edited != "original":
            panes.append(document.choices.edited)
        texts = []
        for pane in panes:
            channel_values = document.picture_of(pane).value_at(*pixel, units)
            if channel_values is not None:
                texts.append(as_text(channel_values, units))
        self.values.setText(f"x {pixel[0]}, y {pixel[1]}:  {'  →  '.join(texts)}  ")

    def refresh(self) -> None:
        """Show the reference's name, what the session is doing, and Cancel or Resume."""
        session = self._session
        reference = session.shot.reference if session.shot else None
        name = reference.name[:_LONGEST_REFERENCE] if reference else ""
        self.reference.setText(f"Reference: {name}  " if name else "")
        text, share = session.activity()
        stopped = "Stopped: part of the photo is not denoised" if session.document else "Stopped"
        self.activity.setText(stopped if session.paused else text)
        self.progress.setVisible(bool(text))
        # A range of 0 to 0 shows that work goes on, without saying how far it is.
        self.progress.setRange(0, 0 if share is None else 100)
        self.progress.setUpdatesEnabled(False)  # Or it would have the whole window drawn at once.
        self.progress.setValue(round(100 * (share or 0)))
        self.progress.setUpdatesEnabled(True)
        self.button.setText("Resume" if session.paused else "Cancel")
        self.button.setVisible(session.paused or session.can_cancel)
