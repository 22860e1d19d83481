"""Setting a RAW photo's white balance by a click on something grey."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui.editing.session import Session
from denoise_gui.photo.raw import white_balance
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.panes import Place

_REACH = 8  # pixels around the click, so that noise does not decide
_MESSAGE_TIME = 5000  # ms in the status bar


class WhitePicker:
    """The canvas's tool for picking a grey, in use while the action `switch` is checked.

    `panel` is where that switch is. Opening another photo puts the tool away.
    """

    def __init__(
        self, window: QMainWindow, session: Session, canvas: Canvas, switch: QAction, panel: QWidget
    ) -> None:
        self.panel = panel
        self._window, self._session, self._canvas = window, session, canvas
        switch.triggered.connect(lambda checked: canvas.set_tool(self if checked else None))
        canvas.tool_changed.connect(lambda: switch.setChecked(canvas.tool is self))
        session.opened.connect(
            lambda: canvas.set_tool(None if canvas.tool is self else canvas.tool)
        )

    def press(self, place: Place) -> None:
        """Set the temperature and tint that make the light around this place grey.

        The tool is then put away. If the place will not do, the status bar says why.
        """
        document = self._session.document
        raw = document.photo.sensor if document else None
        if not (document and raw):
            return
        light = raw.optics.corrected(document.original.source.levels[0])
        x, y = map(int, document.straightening.sources_of([place])[0])
        if spot := Tile(y, x, y + 1, x + 1).grown(_REACH).intersection(light.frame):
            try:
                temperature, tint = white_balance.neutralising(
                    raw, light.planes(spot).mean(axis=(1, 2))
                )
            except ValueError as error:
                self._window.statusBar().showMessage(str(error), _MESSAGE_TIME)
                return
            balance = {"temperature": temperature, "tint": tint}
            self._session.choose(self._session.choices.with_values(balance))
            self._canvas.set_tool(None)

    def drag(self, place: Place) -> None:
        """Do nothing: only the click counts."""

    def release(self) -> None:
        """Do nothing: only the click counts."""
