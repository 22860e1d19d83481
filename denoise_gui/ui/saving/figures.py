"""A panel's plots as a figure for a page: on white, in a usual shape, and with a legend."""

import html
from collections.abc import Callable, Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from denoise_gui.ui.kit import plots
from denoise_gui.ui.saving.reports import as_png

_WIDTH, _HEIGHT, _INK = 900, 600, "#202020"


def _on_white(colour: QColor) -> QColor:
    """What stood out as white on the screen stands out as black."""
    return QColor(_INK) if colour.lightness() > 240 else colour.darker(125)


def _figure(shown: Sequence[Any], names: Sequence[str], ticks: Any, scale: int) -> Any:
    """Lines and dots are measured in the device's pixels, so they need its `scale`."""
    figure, legend = pg.GraphicsLayoutWidget(), pg.LegendItem(labelTextColor=_INK, colCount=2)
    for row, plot in enumerate(shown):
        item = figure.addPlot(row, 0)
        bottom, left = (plot.getAxis(side).labelText for side in ("bottom", "left"))
        plots.dress(item, bottom, left, 60, _INK)
        for side in ("bottom", "left"):
            item.getAxis(side).setPen(_INK, width=scale)
        item.getAxis("bottom").setTicks(ticks)
        figure.ci.layout.setRowStretchFactor(row, 1 if row else 3)
        for name, curve in zip(names, plot.listDataItems(), strict=False):
            colour = _on_white(pg.mkPen(curve.opts["pen"]).color())
            drawn = item.plot(
                *(() if curve.xData is None else (curve.xData, curve.yData)),
                pen=pg.mkPen(colour, width=1.5 * scale), connect="finite", antialias=True,
                symbol=curve.opts["symbol"], symbolSize=5 * scale,
                symbolPen=None, symbolBrush=colour,
            )  # fmt: skip
            if not row:
                legend.addItem(drawn, html.escape(name[:60]))
    legend.setFlag(legend.GraphicsItemFlag.ItemIgnoresTransformations, False)
    figure.addItem(legend, len(shown), 0)
    figure.ci.setGeometry(QRectF(0, 0, _WIDTH, _HEIGHT))
    figure.ci.layout.activate()
    return figure


def figure_makers(
    shown: Sequence[Any], names: Sequence[str], ticks: Any = None
) -> dict[str, Callable[[], bytes]]:
    """PNG and SVG of plots, one above the other. `names` are those of each one's curves."""
    frame = QRectF(0, 0, _WIDTH, _HEIGHT)

    def draw(device: Any, scale: int) -> None:
        figure = _figure(shown, names, ticks, scale)
        with QPainter(device) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            painter.fillRect(frame, QColor("white"))
            figure.scene().prepareForPaint()
            figure.scene().render(painter, frame, frame)
        figure.close()
        figure.deleteLater()

    def png() -> bytes:
        draw(image := QImage(2 * _WIDTH, 2 * _HEIGHT, QImage.Format.Format_RGB32), 2)
        return as_png(image)

    def svg() -> bytes:
        from PySide6.QtSvg import QSvgGenerator

        buffer, generator = QBuffer(), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(shown[0].logicalDpiX())
        generator.setViewBox(frame)
        draw(generator, 1)
        return bytes(buffer.data().data())

    return {".png": png, ".svg": svg}
