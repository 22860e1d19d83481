"""The panes as one labelled picture."""

import math
from dataclasses import replace

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter

from denoise_gui.comparison.views import KINDS, View
from denoise_gui.editing.document import Document
from denoise_gui.editing.viewport import Viewport
from denoise_gui.metrics import psnr
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.drawing import area_in_pane, draw_layer
from denoise_gui.ui.comparing.panel import entries_of, region_name
from denoise_gui.ui.kit.theme import BACKDROP, QUIET_TEXT, TEXT

_GAP = 8  # pixels between the cells, and around them
_NARROWEST = 240  # pixels across a cell, so that its caption has room
_MOST_IN_ONE_ROW = 3  # More panes than this go in two rows.


def contact_sheet(document: Document, view: View, viewport: Viewport) -> QImage:
    """Return a picture of all the panes, each with the part on show, at its zoom and in `view`.

    Under each is its title, and its PSNR over that part where there is a reference.
    """
    entries = entries_of(document)
    area = viewport.visible
    truth = document.truth
    scored = document.scored_part(area)
    region = "the whole photo" if area == document.photo.raster.frame else "this part"
    if scored != area:
        region = "what all panes cover"
    heading = (
        document.name,
        f"{KINDS[view.kind]}, at {viewport.zoom:.0%}",
        region_name(area, document),
    )
    size = area_in_pane(area, viewport).size().toSize()
    width = max(_NARROWEST, min(size.width(), viewport.pane[0]))
    height = min(size.height(), viewport.pane[1])
    viewport = replace(viewport, pane=(width, height), chosen_zoom=viewport.zoom)
    metrics = QFontMetrics(QFont())
    line_height = metrics.height() + 6
    pitch_x = width + _GAP
    pitch_y = height + 2 * line_height + _GAP
    columns = len(entries) if len(entries) <= _MOST_IN_ONE_ROW else math.ceil(len(entries) / 2)
    rows = math.ceil(len(entries) / columns)
    image = QImage(
        columns * pitch_x + _GAP, rows * pitch_y + line_height + _GAP, QImage.Format.Format_RGB32
    )
    image.fill(QColor(BACKDROP))
    with QPainter(image) as painter:

        def write(text: str, colour: str, left: int, top: int, room: int) -> None:
            painter.setPen(QColor(colour))
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
            painter.drawText(
                QRect(left, top, room, line_height), Qt.AlignmentFlag.AlignVCenter, text
            )

        write("   ·   ".join(heading), QUIET_TEXT, _GAP, 4, image.width())
        painter.translate(_GAP, line_height + _GAP)
        for index, entry in enumerate(entries):
            painter.save()
            painter.translate(index % columns * pitch_x, index // columns * pitch_y)
            write(entry.title, TEXT, 0, height, width)
            if truth is not None and scored and entry.pane != "reference":
                score = psnr(entry.picture.raster(plain=True).pixels(scored), truth[scored.slices])
                name = f"   ({entry.pane.name})" if isinstance(entry.pane, Settings) else ""
                write(
                    f"{score:.2f} dB over {region}{name}",
                    QUIET_TEXT,
                    0,
                    height + line_height - 4,
                    width,
                )
            painter.setClipRect(0, 0, width, height)
            draw_layer(painter, document.layer_of(entry.pane, view), viewport)
            painter.restore()
    return image
