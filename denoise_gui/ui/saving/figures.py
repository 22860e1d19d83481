"""A panel's plots as a figure for a page: on white, in a usual shape, and with a legend."""

import html
from collections.abc import Callable, Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QRectF
from PySide6.QtGui import QColor, QImage, QPaintDevice, QPainter

from denoise_gui.ui.kit import plots
from denoise_gui.ui.saving.reports import as_png

# An axis's labels as pyqtgraph takes them: for each level of tick, a list of (position, text).
Ticks = list[list[tuple[int, str]]]
_WIDTH, _HEIGHT = 900, 600  # pixels, at a scale of 1
_PNG_SCALE = 2
_INK = "#202020"
_NEARLY_WHITE = 240  # the lightness, of 255, above which a colour would be lost on the page
_DARKENING = 125  # %, as `QColor.darker` takes it
_LONGEST_NAME = 60  # characters in the legend


def _on_white(colour: QColor) -> QColor:
    """Return a curve's colour for a white page: darker, or black if it stood out as white."""
    return QColor(_INK) if colour.lightness() > _NEARLY_WHITE else colour.darker(_DARKENING)


def _figure(shown: Sequence[Any], names: Sequence[str], ticks: Ticks | None, scale: int) -> Any:
    """Return a pyqtgraph widget with copies of the plots `shown`, and a legend under them.

    Lines and dots are measured in the device's pixels, so they need its `scale`.
    """
    figure = pg.GraphicsLayoutWidget()
    legend = pg.LegendItem(labelTextColor=_INK, colCount=2)
    for row, plot in enumerate(shown):
        item = figure.addPlot(row, 0)
        bottom, left = (plot.getAxis(side).labelText for side in ("bottom", "left"))
        plots.style_axes(item, bottom, left, 60, _INK)
        for side in ("bottom", "left"):
            item.getAxis(side).setPen(_INK, width=scale)
        item.getAxis("bottom").setTicks(ticks)
        if plot.getAxis("left").logMode:
            item.setLogMode(y=True)
            item.getAxis("left").setTicks(plots.POWERS_OF_TEN)
            item.setYRange(*plot.viewRange()[1], padding=0)
        figure.ci.layout.setRowStretchFactor(row, 3 if row == 0 else 1)
        for name, curve in zip(names, plot.listDataItems(), strict=False):
            colour = _on_white(pg.mkPen(curve.opts["pen"]).color())
            data = () if curve.xData is None else (curve.xData, curve.yData)
            drawn = item.plot(
                *data,
                pen=pg.mkPen(colour, width=1.5 * scale),
                connect="finite",
                antialias=True,
                symbol=curve.opts["symbol"],
                symbolSize=5 * scale,
                symbolPen=None,
                symbolBrush=colour,
            )
            if row == 0:
                legend.addItem(drawn, html.escape(name[:_LONGEST_NAME]))
    legend.setFlag(legend.GraphicsItemFlag.ItemIgnoresTransformations, False)
    figure.addItem(legend, len(shown), 0)
    figure.ci.setGeometry(QRectF(0, 0, _WIDTH, _HEIGHT))
    figure.ci.layout.activate()
    return figure


def figure_makers(
    shown: Sequence[Any], names: Sequence[str], ticks: Ticks | None = None
) -> dict[str, Callable[[], bytes]]:
    """Return, by suffix, functions that give a PNG or an SVG of pyqtgraph plots, one above another.

    `names` are those of each plot's curves, in order. `ticks` replace the numbers on the x axes.
    """
    frame = QRectF(0, 0, _WIDTH, _HEIGHT)

    def draw(device: QPaintDevice, scale: int) -> None:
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
        image = QImage(_PNG_SCALE * _WIDTH, _PNG_SCALE * _HEIGHT, QImage.Format.Format_RGB32)
        draw(image, _PNG_SCALE)
        return as_png(image)

    def svg() -> bytes:
        from PySide6.QtSvg import QSvgGenerator

        buffer = QBuffer()
        generator = QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(shown[0].logicalDpiX())
        generator.setViewBox(frame)
        draw(generator, 1)
        return bytes(buffer.data().data())

    return {".png": png, ".svg": svg}
