"""Stepping through the pages of a stack, with a slider for each of its axes."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSlider, QWidget

from denoise_gui.photo.reading import read_page
from denoise_gui.photo.stack import Stack
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, tool_button


class PageBar(QWidget):
    """Hidden for a photo that is alone in its file. The settings go along from page to page."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._page = session, 0
        self.previous = action(
            self, "Previous pa&ge", lambda: self.go_to(self._page - 1), ",", picture="chevron-left"
        )
        self.next = action(
            self, "Ne&xt page", lambda: self.go_to(self._page + 1), ".", picture="chevron-right"
        )
        self.sliders: list[QSlider] = []
        self._labels: list[QLabel] = []
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(8, 2, 12, 2)
        for one in (self.previous, self.next):
            self._row.addWidget(tool_button(one, worded=False))
        session.opened.connect(self._follow)
        session.failed.connect(self._follow)
        self._follow()

    @property
    def _stack(self) -> Stack | None:
        document = self._session.document
        is_from_a_file = document and document.photo.source and not document.simulated
        return document.photo.metadata.stack if document and is_from_a_file else None

    def go_to(self, page: int) -> None:
        session, stack = self._session, self._stack
        document = session.document
        if document and (path := document.photo.source) and stack and 0 <= page < stack.count:
            self._page = page
            self._show()
            session.open(lambda: read_page(path, page), document.name, choices=session.choices)

    def _follow(self) -> None:
        self._page = self._stack.page if self._stack else 0
        self._show()

    def _slid(self) -> None:
        if stack := self._stack:
            self.go_to(stack.page_at([one.value() for one in self.sliders[: len(stack.shape)]]))

    def _add_axis(self) -> None:
        self._labels.append(label(role="quiet"))
        self.sliders.append(slider := QSlider(Qt.Orientation.Horizontal))
        slider.setPageStep(1)
        slider.valueChanged.connect(self._slid)
        self._row.addWidget(self._labels[-1])
        self._row.addWidget(slider, 1)

    def _show(self) -> None:
        found = self._stack
        stack = Stack(found.axes, found.shape, self._page) if found else Stack("", ())
        self.setHidden(found is None)
        alone = "" if found else "This photo has no further pages."
        allow(self.previous, alone or "This is the first page." * (stack.page == 0))
        allow(self.next, alone or "This is the last page." * (stack.page == stack.count - 1))
        while len(self.sliders) < len(stack.shape):
            self._add_axis()
        for axis, (text, slider) in enumerate(zip(self._labels, self.sliders, strict=True)):
            for widget in (text, slider):
                widget.setVisible(axis < len(stack.shape) and stack.shape[axis] > 1)
            if axis < len(stack.shape):
                name, count, at = stack.names[axis], stack.shape[axis], stack.place[axis]
                text.setText(f"{name} {at + 1} of {count}")
                text.setMinimumWidth(
                    self.fontMetrics().horizontalAdvance(f"{name} {count} of {count}0")
                )
                slider.setAccessibleName(name)
                with QSignalBlocker(slider):
                    slider.setRange(0, count - 1)
                    slider.setValue(at)
