"""Redraw the README's screenshot from the generated sample: python -m tools.screenshots."""

import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from denoise_gui.ui import theme
from denoise_gui.ui.main_window import MainWindow
from denoise_gui.ui.preferences import PreferenceFile


def main() -> None:
    app = QApplication(["denoise-gui"])
    theme.apply(app)
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(PreferenceFile(Path(folder) / "settings.json"))
        window.resize(1200, 760)
        window.show()
        window.files.open_sample()
        while window.session.busy:
            app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        window.canvas.set_view(window.canvas.view.zoomed(1).centred_on(735, 380))
        app.processEvents()
        window.grab().save(str(Path(__file__).parents[1] / "docs/window.jpg"), quality=92)
        window.close()


if __name__ == "__main__":
    main()
