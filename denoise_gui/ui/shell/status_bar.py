"""The line under the photo: what it is, and what is being done to it."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.values import as_text
from denoise_gui.photo.display import units_of
from denoise_gui.photo.fitting import DEPTH_NAMES
from denoise_gui.photo.metadata.shooting import shooting_facts
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import plain_tip
from denoise_gui.ui.opening.photo_list import PhotoList


class StatusBar(QStatusBar):
    def __init__(self, session: Session, files: PhotoList, canvas: Canvas) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session, self._files, self._canvas = session, files, canvas
        self.values = label(role="quiet")
        self.values.setMinimumWidth(1)
        self._pointing = QTimer(self, singleShot=True, interval=40)
        self._pointing.timeout.connect(self._show_values)
        canvas.pointed.connect(lambda: self._pointing.isActive() or self._pointing.start())
        self.reference = label(role="warning")
        self.facts, self.activity = label(role="quiet"), label()
        self.facts.setMinimumWidth(1)  # A long lens name must not widen the window.
        self.notes = label(role="warning", squeezed=True)
        self.facts.setIndent(8)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedWidth(140)
        self.button = QToolButton()
        self.button.clicked.connect(self._cancel_or_resume)
        self.addWidget(self.facts)
        self.addWidget(self.notes, 1)
        for widget in (self.values, self.reference, self.activity, self.progress, self.button):
            self.addPermanentWidget(widget)
        self.setFixedHeight(self.fontMetrics().height() + 12)
        session.opened.connect(self.clearMessage)
        session.opened.connect(self._describe)
        session.progressed.connect(self.refresh)
        # Compiling starts and ends without a signal.
        self._poll = QTimer(self, interval=250)
        self._poll.timeout.connect(self.refresh)
        self._poll.start()
        self.refresh()

    def _cancel_or_resume(self) -> None:
        self._session.resume() if self._session.paused else self._session.cancel()

    def _describe(self) -> None:
        if document := self._session.document:
            photo = document.photo
            kind = "grey" if photo.is_grey else "colour"
            kind = "RAW" if photo.raw else f"{kind}, {DEPTH_NAMES[photo.depth]}"
            facts = [f"{document.width} × {document.height} px", kind, *shooting_facts(photo)]
            facts += [str(photo.metadata.spacing)] * bool(photo.metadata.spacing)
            self.facts.setText("  ·  ".join(facts))
            notes = [*photo.notes, *(self._files.remarks_on(photo.source) if photo.source else ())]
            self.notes.setText(" ".join(notes))
            self.notes.setToolTip(plain_tip("\n".join(notes)) if notes else "")

    def _show_values(self) -> None:
        """Before and after; or, in the grid, of the selected pane."""
        document, pixel = self._session.document, self._canvas.pixel
        if document is None or pixel is None or self._session.preview:
            self.values.clear()
            return
        units, panes = (
            units_of(document.photo),
            dict[Pane, None].fromkeys(["original", document.choices.edited]),
        )
        found = (document.picture_of(pane).value_at(*pixel, units) for pane in panes)
        texts = (as_text(one, units) for one in found if one is not None)
        self.values.setText(f"x {pixel[0]}, y {pixel[1]}:  {'  →  '.join(texts)}  ")

    def refresh(self) -> None:
        session = self._session
        name = session.document.reference_name[:40] if session.document else ""
        self.reference.setText(name and f"Reference: {name}  ")
        text, share = session.activity()
        self.activity.setText(
            "Stopped: part of the photo is not denoised" if session.paused else text
        )
        self.progress.setVisible(bool(text))
        self.progress.setRange(0, 0 if share is None else 100)
        self.progress.setValue(round(100 * (share or 0)))
        self.button.setText("Resume" if session.paused else "Cancel")
        self.button.setVisible(session.paused or session.can_cancel)
