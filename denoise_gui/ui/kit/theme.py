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
# Each is written as @name in style.qss.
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
    """Return the icon of this name from the package's resources, with a grey form for disabled.

    The style's own way of greying a disabled icon leaves a light one nearly as it was.
    """
    drawing = QIcon(str(resource("icons") / f"{name}.svg"))
    both_states = QIcon()
    for side in _ICON_SIDES:
        picture = drawing.pixmap(QSize(side, side), 1)
        both_states.addPixmap(picture)
        greyed = picture.copy()
        with QPainter(greyed) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
            painter.fillRect(greyed.rect(), QColor("#606060"))
        both_states.addPixmap(greyed, QIcon.Mode.Disabled)
    return both_states


def apply(app: QApplication) -> None:
    """Give the application its style, palette, style sheet and icon."""
    app.setStyle("Fusion")
    app.styleHints().setColorScheme(Qt.ColorScheme.Dark)  # The title bar follows it.
    role = QPalette.ColorRole
    palette = QPalette(QColor("#3a3a3a"), QColor(PANEL))
    roles_by_colour = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        BACKDROP: (role.Base, role.ToolTipBase, role.HighlightedText),
        ACCENT: (role.Highlight, role.Link, role.Accent),
        QUIET_TEXT: (role.PlaceholderText,),
    }
    for colour, roles in roles_by_colour.items():
        for colour_role in roles:
            palette.setColor(colour_role, QColor(colour))
    for colour_role in roles_by_colour[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, colour_role, QColor("#707070"))
    app.setPalette(palette)
    style = resource("style.qss").read_text("utf-8")
    placeholders = _STYLE_COLOURS | {"icons": resource("icons").as_posix()}
    for name, value in placeholders.items():
        style = style.replace(f"@{name}", value)
    app.setStyleSheet(style)
    app.setWindowIcon(QIcon(str(resource("icon.svg"))))


def label(text: str = "", role: str = "", wrap: bool = False, squeezed: bool = False) -> QLabel:
    """Return a label that never reads its text as markup. `role` picks a style sheet's look.

    A `squeezed` label takes whatever room is left, and never asks for more.
    """
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    if squeezed:
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget
