"""How soon the window answers: at its start, on opening, to a control, and while panning."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import denoise_gui as dg
from denoise_gui.editing import warming
from tools.benchmark import common

if TYPE_CHECKING:
    from denoise_gui.ui.shell.main_window import MainWindow

_COMPARED = "bm3d", "neural", "epsilon", "bilateral"
# Runs the real program, and prints the time as it reaches each stage.
_WATCHER = """
import os, sys, time
from pathlib import Path
from denoise_gui.ui import launch
def watch(window):
    from PySide6.QtCore import QTimer
    def look(stages=["window", "open", "photo", "middle", "view"]):
        result, view = window.session.result, window.canvas.view
        if stages[0] == "window" and not window.windowHandle().isExposed():
            return
        if stages[0] == "open":
            window.files.open([Path(os.environ["PHOTO"])])
        if stages[0] == "photo":
            if not window.session.document:
                return
            window.canvas.repaint()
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
def start_log(start_log=launch.start_log):  # The program calls this once it has made its imports.
    from denoise_gui.ui.shell.main_window import MainWindow
    show = MainWindow.show
    MainWindow.show = lambda window: (window.resize(1440, 900), show(window), watch(window))
    start_log()
launch.start_log = start_log
launch.main([])
"""


def start(data: Path) -> None:
    common.heading(
        "s",
        "to the window",
        "from opening to the photo, or a quick result",
        "to the first 512² denoised",
        "to a full view at 100%",
    )
    with tempfile.TemporaryDirectory() as folder:
        dg.write(photo := f"{folder}/a.jpg", dg.Photo(common.large_photo(data, 2448, 3672)))
        raw = str(data / "raw/Sony_DSC2164.ARW")
        places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), folder)

        def timed(path: str) -> tuple[float, ...]:
            begin, environment = time.time(), os.environ | places | {"PHOTO": path}
            printed = subprocess.check_output(
                [sys.executable, "-c", _WATCHER], env=environment, stderr=subprocess.DEVNULL
            )
            shown, opened, *stages = map(float, printed.split())
            return shown - begin, *(stage - opened for stage in stages)

        common.row("9 MP JPEG, first start", *timed(photo))
        common.row("Sony RAW, the first RAW", *timed(raw))
        for name, path in (("9 MP JPEG", photo), ("Sony RAW", raw)):
            spreads = np.quantile([timed(path) for _ in range(7)], [0.5, 0, 1], axis=0).T
            common.row(name, *("{:.2f} ({:.2f} to {:.2f})".format(*one) for one in spreads))
    command = [Path(sys.executable).with_name("denoise-cli"), "--help"]
    common.row(
        "`denoise-cli --help`",
        *common.race(lambda: subprocess.run(command, capture_output=True)),
        *[""] * 3,
    )


def _drag(window: "MainWindow", key: str) -> list[float]:
    """The ms from each move of a slider until the whole window has been drawn again."""
    from PySide6.QtWidgets import QApplication

    slider, times = window.parameters.controls[key].slider, []
    slider.setSliderDown(True)
    for step in (-12, -24, -36, 12, 24, 36, 48, 60):
        begin = time.perf_counter()
        slider.setValue(100 + step)
        window.repaint()
        QApplication.processEvents()
        times.append(1000 * (time.perf_counter() - begin))
    slider.setSliderDown(False)
    window.shoot.undo()
    return times


def _median_and_longest(times: list[float]) -> str:
    return f"{np.median(times):.0f} ({max(times):.0f})"


def controls(data: Path) -> None:
    from tools.screenshots import idle, new_window

    warming.for_any_photo()  # as at any start
    window = new_window(1440, 900)
    canvas = window.canvas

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
                cells = []
                for key in keys if path != photo else keys[:4]:
                    cells.append(_median_and_longest(_drag(window, key)))
                    idle(window)
                cells += [""] * (len(keys) - len(cells))
                common.row(f"{name}, {zoom}", *cells)
    window.shut_down()


def panning(data: Path) -> None:
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    from denoise_gui.settings.chosen import Settings
    from tools.screenshots import idle, new_window, open_photo

    warming.for_any_photo()  # as at any start
    for name in _COMPARED:  # as in the program's first idle moments
        warming.for_method(name)
    window = new_window(1440, 900)
    canvas, session = window.canvas, window.session

    def stalls(until: Callable[[float], bool], interval: int = 1, step: int = 12) -> list[float]:
        """Pan in circles, by `step` pixels at every turn of the loop that is `interval` ms on.

        Gives the median and the longest time between moves, and the percentage of frames that had
        an outdated or sketched block in sight.
        """
        window.repaint()  # The change of zoom or of panes is no frame of the pan.
        times, behind, loop = [time.perf_counter()], [], QEventLoop()
        timer = QTimer(interval=interval, timerType=Qt.TimerType.PreciseTimer)

        def pan() -> None:
            times.append(time.perf_counter())
            behind.append(canvas.look_ahead.outlook.is_behind)
            angle = times[-1] * 3
            canvas.set_view(canvas.view.panned(step * np.sin(angle), step * np.cos(angle)))
            if until(times[-1] - times[0]):
                loop.quit()

        timer.timeout.connect(pan)
        timer.start()
        loop.exec()
        timer.stop()
        return [*(1000 * np.quantile(np.diff(times), [0.5, 1])), 100 * float(np.mean(behind))]

    common.heading("panning, ms between frames", "median", "longest", "frames behind, %")
    open_photo(window, dg.Photo(common.large_photo(data, 2448, 3672)), "9 MP")
    idle(window)
    canvas.set_view(canvas.view.zoomed(1))
    session.choose(session.choices.with_grid(tuple(map(Settings, _COMPARED))))
    common.row("four methods on 9 MP, while they compute", *stalls(lambda _: not session.busy))
    common.row("the same, finished", *stalls(lambda seconds: seconds > 2))
    window.files.open([data / "raw/Sony_DSC2164.ARW"])
    stalls(lambda _: bool(session.result and session.result.measured.raw))
    canvas.set_view(canvas.view.zoomed(1))
    common.row("Sony RAW, while it computes", *stalls(lambda _: not session.busy))
    for name, place, pace in (
        ("the same, finished", (1500, 1200), ()),
        ("the same, at 60 frames and 3,000 px a second", (4000, 2000), (16, 48)),
    ):
        canvas.set_view(canvas.view.centred_on(*place))
        idle(window)
        common.row(name, *stalls(lambda seconds: seconds > 2, *pace))
    open_photo(window, dg.Photo(common.large_photo(data, 8000, 12500)), "100 MP")
    stalls(lambda _: session.result is not None)
    canvas.set_view(canvas.view.zoomed(1))
    common.row("100 MP, while it computes", *stalls(lambda seconds: seconds > 4))
    window.shut_down()


def shoot(data: Path) -> None:
    """A folder of 1,000 photos of 9 MP: opening it, stepping, and a slider while it is exported."""
    from PySide6.QtCore import QEventLoop, QTimer

    from denoise_gui.ui.saving.export_dialog import ExportDialog
    from tools.screenshots import idle, new_window

    window = new_window(1366, 768)

    def ms_until(action: Callable[[], object], is_so: Callable[[], object] = lambda: True) -> float:
        begin, loop, timer = time.perf_counter(), QEventLoop(), QTimer(interval=1)
        action()
        timer.timeout.connect(lambda: is_so() and loop.quit())
        timer.start()
        loop.exec()
        timer.stop()
        window.repaint()
        return 1000 * (time.perf_counter() - begin)

    def report(name: str, ms: float) -> None:
        common.row(name, f"{ms:.0f}")

    common.heading("1,000 photos of 9 MP", "ms")
    with tempfile.TemporaryDirectory() as folder:
        dg.write(first := Path(folder, "0.jpg"), dg.Photo(common.large_photo(data, 2448, 3672)))
        for number in range(1, 1000):
            os.link(first, first.with_stem(str(number)))
        report(
            "from opening until the window answers",
            ms_until(lambda: window.files.open([Path(folder)])),
        )
        report(
            "from then until the photo is on show",
            ms_until(lambda: None, lambda: window.session.document),
        )
        idle(window)
        report("to the next photo, denoised", ms_until(window.photos.next.trigger))
        idle(window)
        report("back again", ms_until(window.photos.previous.trigger))
        report("to the grid", ms_until(window.photos.grid.trigger))
        window.photos.grid.trigger()
        idle(window)
        report("to the Export dialog", ms_until(window.photos.export.trigger))
        report("to the queue", ms_until(window.findChild(ExportDialog).accept))
        for key, name in (("keep_grain", "Keep grain"), ("strength", "Strength")):
            times = []
            for _ in range(8):  # Each drag begins while the export is at work.
                done = window.queue.share_done
                ms_until(lambda: None, lambda done=done: window.queue.share_done > done + 4e-4)
                times += _drag(window, key)
            common.row(
                f"a frame of {name} while exporting: median (longest)", _median_and_longest(times)
            )
        window.shut_down()


if __name__ == "__main__":
    common.run_parts(__doc__, start, controls, panning, shoot)
