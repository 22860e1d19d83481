"""Redraw the manual's screenshots: python -m tools.screenshots.

The photo is Stefan van der Walt's "Chelsea" or Rachel Michetti's "Coffee", both CC0, from
scikit-image. The noise is simulated, and the captions say so.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import platformdirs
from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from denoise_gui.comparison import sample
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.editing import companions
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.shoot.shot import MadeShot
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.photo.model import Photo
from denoise_gui.photo.writing import write
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import LESS, Local, Stroke
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.background.workers import GarbageCollector, Worker
from denoise_gui.ui.kit import theme
from denoise_gui.ui.launch import tune_for_short_frames
from denoise_gui.ui.shell.main_window import MainWindow
from tools.synthetic.raw import chart, write_dng

_NOISE = AddedNoise(curve=NoiseCurve(6e-3, 8e-5), whole_camera=True)
_FOLDER = tempfile.TemporaryDirectory()


def new_window(width: int, height: int) -> MainWindow:
    """Set up as `denoise-gui` does, but away from the user's settings."""
    platformdirs.user_data_path = lambda *_: Path(_FOLDER.name)
    tune_for_short_frames()
    theme.apply(app := QApplication.instance() or QApplication(["denoise-gui"]))
    GarbageCollector(app)
    window = MainWindow(PreferenceFile(Path(_FOLDER.name) / "settings.json"))
    window.resize(width, height)
    window.show()
    return window


def idle(window: QWidget) -> None:
    quiet = 0
    while quiet < 4:  # The panels start a moment after the work ends.
        loop = QEventLoop()
        QTimer.singleShot(80, loop.quit)
        loop.exec()
        quiet = 0 if any(worker.busy for worker in window.findChildren(Worker)) else quiet + 1


def open_photo(window: MainWindow, photo: Photo, name: str) -> None:
    shot = MadeShot(photo, name, Path(_FOLDER.name, f"{name}.png"))
    window.shoot.list_anew([shot], shot)


def _save(widget: QWidget, name: str) -> None:
    for _ in range(2):  # A panel's short work can fall between two looks.
        idle(widget)
    widget.grab().save(str(Path(__file__).parents[1] / f"docs/{name}.jpg"), quality=90)


def main() -> None:
    from skimage import data

    from denoise_gui.ui.calibration.wizard import CalibrationWizard
    from denoise_gui.ui.designer.window import DesignerWindow

    window = new_window(1240, 760)
    session, canvas = window.session, window.canvas
    coffee = Photo(data.coffee(), depth=8)
    large = Photo(np.asarray(Image.fromarray(data.coffee()).resize((1800, 1200), Image.LANCZOS)))
    open_photo(window, Photo(_NOISE.apply(large.pixels)[0].clip(0, 1), depth=8), "Coffee")
    _save(window, "window")

    pictures = coffee.pixels, Photo(data.chelsea()).pixels, sample.balloon(), sample.scene()
    paths = [
        Path(_FOLDER.name, f"{name}.png")
        for name in ("1 Coffee", "2 Chelsea", "3 Balloon", "4 Scene")
    ]
    for path, pixels in zip(paths, pictures, strict=True):
        write(path, Photo(_NOISE.apply(pixels)[0], depth=8))
    window.files.open(paths)
    idle(window)
    window.shoot.shots[1].note_export(Settings())
    window.brush.toggle.trigger()
    session.choose(session.choices.with_local(Local((Stroke(((390, 90), (420, 290)), 45, LESS),))))
    _save(window, "folder")

    window.brush.toggle.trigger()
    open_photo(window, coffee, "Coffee")
    idle(window)
    companions.add_noise(session, _NOISE, Choices(), lambda: None)
    idle(window)
    canvas.set_view(canvas.view.zoomed(2))
    window.workbench.suggest.trigger()
    session.change_without_undo(replace(session.choices, selected=1))
    canvas.set_view(canvas.view.centred_on(370, 270))
    window.docks.show("Scores")
    _save(window, "comparing")

    open_photo(window, Photo(data.chelsea(), depth=8), "Chelsea")
    idle(window)
    window.commands.design.trigger()
    designer = window.findChild(DesignerWindow)
    designer.run_button.click()
    _save(designer, "designer")

    write_dng(shot := Path(_FOLDER.name) / "simulated.dng", chart(), curve=(1e-3, 4e-6))
    window.commands.calibrate.trigger()
    wizard = window.findChild(CalibrationWizard)
    wizard.shots.add([shot])
    for _ in range(2):
        idle(wizard)
        wizard.next()
    _save(wizard, "calibrating")
    window.shut_down()


if __name__ == "__main__":
    main()
