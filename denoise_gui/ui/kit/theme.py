"""A neutral dark look, so that nothing around the photo tints it."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QSizePolicy

from denoise_gui._base.resources import resource

BACKDROP = "#1b1b1b"
PANEL = "#2a2a2a"
TEXT = "#dedede"
QUIET_TEXT = "#a0a0a0"
ACCENT = "#e0a040"
ALARM = "#e8604c"
_ICON_SIDES = 17, 34  # pixels, for screens of scale 1 and 2
_STYLE_COLOURS = {
    "backdrop": BACKDROP,
    "panel": PANEL,
    "text": TEXT,
    "quiet": QUIET_TEXT,
    "accent": ACCENT,
    "line": "#111111",
    "tile": "#3a3a3a",
    "hover": "#4a4a4a",
    "faint": "#707070",
    "lit": "#6b5228",  # behind what is switched on
}


def icon(name: str) -> QIcon:
    """The style's own way of greying a disabled icon leaves a light one nearly as it was."""
    drawn, made = QIcon(str(resource("icons") / f"{name}.svg")), QIcon()
    for side in _ICON_SIDES:
        made.addPixmap(picture := drawn.pixmap(QSize(side, side), 1))
        with QPainter(faint := picture.copy()) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
            painter.fillRect(faint.rect(), QColor("#606060"))
        made.addPixmap(faint, QIcon.Mode.Disabled)
    return made


def apply(app: QApplication) -> None:
    app.setStyle("Fusion")
    app.styleHints().setColorScheme(Qt.ColorScheme.Dark)  # The title bar follows it.
    role = QPalette.ColorRole
    palette = QPalette(QColor("#3a3a3a"), QColor(PANEL))
    colours = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        BACKDROP: (role.Base, role.ToolTipBase, role.HighlightedText),
        ACCENT: (role.Highlight, role.Link, role.Accent),
        QUIET_TEXT: (role.PlaceholderText,),
    }
    for colour, roles in colours.items():
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in colours[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor("#707070"))
    app.setPalette(palette)
    style = resource("style.qss").read_text("utf-8")
    for name, colour in (_STYLE_COLOURS | {"icons": resource("icons").as_posix()}).items():
        style = style.replace(f"@{name}", colour)
    app.setStyleSheet(style)
    app.setWindowIcon(QIcon(str(resource("icon.svg"))))


def label(text: str = "", role: str = "", wrap: bool = False, squeezed: bool = False) -> QLabel:
    """A label that never reads its text as markup. `role` picks a look from the style sheet.

    A `squeezed` one takes whatever room is left, and never asks for more.
    """
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    if squeezed:
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget
