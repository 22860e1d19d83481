"""How soon the window answers: at its start, on opening, to a control, and while panning."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import denoise_gui as dg
from tools.benchmark import common

# Runs the real program, and prints the time as it reaches each stage.
_WATCHER = """
import os, sys, time
from denoise_gui.ui import launch
from denoise_gui.ui.shell.main_window import MainWindow
from PySide6.QtCore import QTimer
from pathlib import Path
show = MainWindow.show
def watched(window):
    window.resize(1440, 900)
    show(window)
    def look(stages=["window", "open", "middle", "view"]):
        result, view = window.session.result, window.canvas.view
        if stages[0] == "window" and not window.windowHandle().isExposed():
            return
        if stages[0] == "open":
            window.files.open([Path(os.environ["PHOTO"])])
        if stages[0] in ("middle", "view"):
            done = result and result.usual.store.tiles
            if not done:
                return
            seen = [part for tile in done if (part := tile.intersection(view.focus))]
            wanted = 512**2 if stages[0] == "middle" else view.focus.height * view.focus.width
            if sum(part.height * part.width for part in seen) < wanted:
                return
            window.canvas.repaint()
        print(time.time(), flush=True)
        stages.pop(0)
        if not stages:
            os._exit(0)
    timer = QTimer(window, interval=10)
    timer.timeout.connect(look)
    timer.start()
MainWindow.show = watched
launch.main([])
"""


def start(data: Path) -> None:
    common.heading("s", "to the window", "from opening to the first 512²", "to a full view at 100%")
    with tempfile.TemporaryDirectory() as folder:
        dg.write(photo := f"{folder}/a.jpg", dg.Photo(common.large_photo(data, 2448, 3672)))
        raw = str(data / "raw/Sony_DSC2164.ARW")
        places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), folder)

        def timed(path: str) -> tuple[float, float, float]:
            begin, environment = time.time(), os.environ | places | {"PHOTO": path}
            printed = subprocess.check_output([sys.executable, "-c", _WATCHER], env=environment)
            shown, opened, middle, viewed = map(float, printed.split())
            return shown - begin, middle - opened, viewed - opened

        common.row("9 MP JPEG, first start", *timed(photo))
        common.row("Sony RAW, the first RAW", *timed(raw))
        for name, path in (("9 MP JPEG", photo), ("Sony RAW", raw)):
            spreads = np.quantile([timed(path) for _ in range(7)], [0.5, 0, 1], axis=0).T
            common.row(name, *("{:.2f} ({:.2f} to {:.2f})".format(*one) for one in spreads))
    command = [Path(sys.executable).with_name("denoise-cli"), "--help"]
    common.row(
        "`denoise-cli --help`",
        *common.race(lambda: subprocess.run(command, capture_output=True)),
        "",
        "",
    )


def controls(data: Path) -> None:
    """From a slider's move until the whole window has been drawn again."""
    from PySide6.QtWidgets import QApplication

    from tools.screenshots import idle, new_window

    window = new_window(1440, 900)
    canvas, session = window.canvas, window.session

    def drag(key: str) -> str:
        slider, times = window.parameters.controls[key].slider, []
        slider.setSliderDown(True)
        for step in (-12, -24, -36, 12, 24, 36, 48, 60):
            begin = time.perf_counter()
            slider.setValue(100 + step)
            window.repaint()
            QApplication.processEvents()
            times.append(1000 * (time.perf_counter() - begin))
        slider.setSliderDown(False)
        session.step(-1)
        idle(window)
        return f"{np.median(times):.0f} ({max(times):.0f})"

    keys = "keep_grain", "exposure", "sharpen", "strength", "temperature", "lens_sharpness"
    common.heading(
        "ms: median (longest)",
        "Keep grain",
        "Exposure",
        "Sharpen",
        "Strength",
        "Temperature",
        "Lens sharpness",
    )
    with tempfile.TemporaryDirectory() as folder:
        dg.write(photo := Path(folder, "a.jpg"), dg.Photo(common.large_photo(data, 2448, 3672)))
        for name, path in (("9 MP JPEG", photo), ("Sony RAW", data / "raw/Sony_DSC2164.ARW")):
            window.files.open([path])
            idle(window)
            for zoom, view in (
                ("fitted", canvas.view.fitted()),
                ("at 100%", canvas.view.zoomed(1)),
            ):
                canvas.set_view(view)
                idle(window)
                cells = [drag(key) if path != photo or key in keys[:4] else "" for key in keys]
                common.row(f"{name}, {zoom}", *cells)
    window.shut_down()


def panning(data: Path) -> None:
    from PySide6.QtCore import QEventLoop, QTimer

    from denoise_gui.settings.chosen import Settings
    from tools.screenshots import idle, new_window

    window = new_window(1440, 900)
    canvas, session = window.canvas, window.session

    def stalls(until: Callable[[float], bool]) -> list[float]:
        """Pan in circles, and give the median and the longest time between turns of the loop."""
        times, loop, timer = [time.perf_counter()], QEventLoop(), QTimer(interval=1)

        def pan() -> None:
            times.append(time.perf_counter())
            canvas.set_view(
                canvas.view.panned(12 * np.sin(times[-1] * 3), 12 * np.cos(times[-1] * 3))
            )
            if until(times[-1] - times[0]):
                loop.quit()

        timer.timeout.connect(pan)
        timer.start()
        loop.exec()
        timer.stop()
        return (1000 * np.quantile(np.diff(times), [0.5, 1])).tolist()

    common.heading("panning, ms between frames", "median", "longest")
    session.open(lambda: dg.Photo(common.large_photo(data, 2448, 3672)), "9 MP")
    idle(window)
    canvas.set_view(canvas.view.zoomed(1))
    methods = map(Settings, ("bm3d", "neural", "epsilon", "bilateral"))
    session.choose(session.choices.with_grid(tuple(methods)))
    common.row("four methods on 9 MP, while they compute", *stalls(lambda _: not session.busy))
    common.row("the same, finished", *stalls(lambda seconds: seconds > 2))
    session.open(lambda: dg.Photo(common.large_photo(data, 8000, 12500)), "100 MP")
    stalls(lambda _: session.document.name == "100 MP" and session.result is not None)
    canvas.set_view(canvas.view.zoomed(1))
    common.row("100 MP, while it computes", *stalls(lambda seconds: seconds > 4))
    window.shut_down()


if __name__ == "__main__":
    common.run_parts(__doc__, start, controls, panning)
