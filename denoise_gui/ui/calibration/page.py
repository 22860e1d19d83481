"""What the wizard's pages have in common."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWizardPage

from denoise_gui.ui.background.workers import Request, Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import row


class Page(QWizardPage):
    def __init__(self, title: str, guidance: str) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.column = QVBoxLayout(self)
        self.step = label(role="quiet")
        self.column.addLayout(row(label(title, "title"), None, self.step))
        self.column.addWidget(label(guidance, "quiet", wrap=True))

    def in_background(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        def done(result: Any) -> None:
            then(result)
            self.completeChanged.emit()

        self.worker.submit(Request(lambda *_: work(), done, lambda e: messages.tell_error(self, e)))
        self.completeChanged.emit()
