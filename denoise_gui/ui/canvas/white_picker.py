"""Setting a RAW photo's white balance by a click on something grey."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui.photo.raw import white_balance
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas.canvas import Canvas, Place

_REACH = 8  # pixels around the click, so that noise does not decide


class WhitePicker:
    """The canvas's tool while its switch is on."""

    def __init__(
        self, window: QMainWindow, session: Session, canvas: Canvas, switch: QAction, panel: QWidget
    ) -> None:
        self.panel = panel
        self._window, self._session, self._canvas = window, session, canvas
        switch.triggered.connect(lambda down: canvas.set_tool(self if down else None))
        canvas.tool_changed.connect(lambda: switch.setChecked(canvas.tool is self))
        session.opened.connect(
            lambda: canvas.set_tool(None if canvas.tool is self else canvas.tool)
        )

    def press(self, place: Place) -> None:
        document, settings = self._session.document, self._session.choices.edited
        if not (document and (raw := document.photo.sensor) and isinstance(settings, Settings)):
            return
        light = raw.optics.corrected(document.original.source.levels[0])
        x, y = map(int, document.straightening.sources_of([place])[0])
        if spot := Tile(y, x, y + 1, x + 1).grown(_REACH).intersection(light.frame):
            try:
                temperature, tint = white_balance.neutralising(
                    raw, light.planes(spot).mean(axis=(1, 2))
                )
            except ValueError as error:
                self._window.statusBar().showMessage(str(error), 5000)
                return
            self._session.change(
                settings.with_value("temperature", temperature).with_value("tint", tint)
            )
            self._canvas.set_tool(None)

    def drag(self, place: Place) -> None:
        """Only the click counts."""

    def release(self) -> None:
        """Only the click counts."""
