"""A neutral dark look, so that nothing around the photo tints it."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QSizePolicy

from denoise_gui._resources import resource

BACKDROP = "#1b1b1b"
PANEL = "#2a2a2a"
TEXT = "#dedede"
QUIET_TEXT = "#a0a0a0"
ACCENT = "#e0a040"


def apply(app: QApplication) -> None:
    app.setStyle("Fusion")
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
    named = {"backdrop": BACKDROP, "panel": PANEL, "quiet": QUIET_TEXT, "accent": ACCENT}
    for name, colour in named.items():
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
