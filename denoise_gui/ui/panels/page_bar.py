"""Stepping through the pages of a stack, with a slider for each of its axes."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSlider, QWidget

from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shot import FileShot
from denoise_gui.photo.stack import Stack
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, tool_button


class PageBar(QWidget):
    """Buttons and sliders that turn a stack's pages. The settings go along from page to page.

    The bar is hidden for a photo that is alone in its file.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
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
        for step in (self.previous, self.next):
            self._row.addWidget(tool_button(step, worded=False))
        session.opened.connect(self._show)
        session.shoot.changed.connect(self._show)
        self._show()

    @property
    def _page(self) -> int:
        """The page that was last asked for, which may still be opening."""
        return self._session.shot.page if self._session.shot else 0

    @property
    def _stack(self) -> Stack | None:
        """The stack of the open photo's file; None if it has no file, or that has one page."""
        document, has_a_file = self._session.document, isinstance(self._session.shot, FileShot)
        return document.photo.metadata.stack if document and has_a_file else None

    def go_to(self, page: int) -> None:
        """Open a page of the stack, counted from 0. One that is not there is ignored."""
        shot, stack = self._session.shot, self._stack
        if shot and stack and 0 <= page < stack.count:
            self._session.shoot.turn_to(shot, page)

    def _go_to_slider_page(self) -> None:
        if stack := self._stack:
            self.go_to(
                stack.page_at([slider.value() for slider in self.sliders[: len(stack.shape)]])
            )

    def _add_axis(self) -> None:
        self._labels.append(label(role="quiet"))
        slider = QSlider(Qt.Orientation.Horizontal)
        self.sliders.append(slider)
        slider.setPageStep(1)
        slider.valueChanged.connect(self._go_to_slider_page)
        self._row.addWidget(self._labels[-1])
        self._row.addWidget(slider, 1)

    def _show(self) -> None:
        """Set the buttons and the sliders to the page that was last asked for."""
        open_stack = self._stack
        self.setHidden(open_stack is None)
        if open_stack:
            stack = Stack(open_stack.axes, open_stack.shape, self._page)
            allow(self.previous, "This is the first page." if stack.page == 0 else "")
            allow(self.next, "This is the last page." if stack.page == stack.count - 1 else "")
        else:
            stack = Stack("", ())
            for step in (self.previous, self.next):
                allow(step, "This photo has no further pages.")
        while len(self.sliders) < len(stack.shape):
            self._add_axis()
        for axis, (caption, slider) in enumerate(zip(self._labels, self.sliders, strict=True)):
            for widget in (caption, slider):
                widget.setVisible(axis < len(stack.shape) and stack.shape[axis] > 1)
            if axis < len(stack.shape):
                name = stack.names[axis]
                count = stack.shape[axis]
                position = stack.place[axis]
                caption.setText(f"{name} {position + 1} of {count}")
                caption.setMinimumWidth(
                    self.fontMetrics().horizontalAdvance(f"{name} {count} of {count}0")
                )
                slider.setAccessibleName(name)
                with QSignalBlocker(slider):
                    slider.setRange(0, count - 1)
                    slider.setValue(position)
