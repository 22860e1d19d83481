"""What the wizard's pages have in common."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtWidgets import QVBoxLayout, QWizardPage

from denoise_gui.editing.work import Request
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import row

_Result = TypeVar("_Result")


class Page(QWizardPage):
    """A wizard's page with a title, guidance and a worker. Its content goes in `column`."""

    def __init__(self, title: str, guidance: str) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.column = QVBoxLayout(self)
        self.step = label(role="quiet")
        self.column.addLayout(row(label(title, "title"), None, self.step))
        self.column.addWidget(label(guidance, "quiet", wrap=True))

    def in_background(self, work: Callable[[], _Result], then: Callable[[_Result], None]) -> None:
        """Run `work` on the worker, in place of any earlier work, and give `then` its result.

        The wizard asks again whether the page is complete, both now and after `then`.
        """

        def done(result: _Result) -> None:
            then(result)
            self.completeChanged.emit()

        self.worker.submit(
            Request(lambda *_: work(), done, lambda error: messages.tell_error(self, error))
        )
        self.completeChanged.emit()
