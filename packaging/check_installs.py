"""Install each kind of package into a clean environment, and denoise a photo elsewhere."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = "Scripts" if sys.platform == "win32" else "bin"
KINDS = "wheel", "sdist", "git", "bundle"
_OPEN_THE_WINDOW = """
from PySide6.QtWidgets import QApplication
from denoise_gui.settings import preferences
from denoise_gui.ui.kit import theme
from denoise_gui.ui.shell import main_window
import pathlib
theme.apply(app := QApplication([]))
window = main_window.MainWindow(preferences.PreferenceFile(pathlib.Path("settings.json")))
window.files.open([pathlib.Path("noisy.png")])
while window.session.busy:
    app.processEvents()
window.shut_down()
assert window.session.result.progress == 1
"""


def install(kind: str, python: str, folder: Path) -> Path:
    """The folder of its programs."""
    source = f"git+{ROOT.as_uri()}"
    if kind != "git":  # This builds the wheel from the sdist, and so checks both.
        subprocess.run(
            [sys.executable, "-m", "build", "-o", folder, ROOT],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        source = str(next(folder.glob("*.whl" if kind == "wheel" else "*.tar.gz")))
    subprocess.run([python, "-m", "venv", folder / "env"], check=True)
    subprocess.run(
        [folder / "env" / PROGRAMS / "pip", "install", "-q", "--no-compile", source], check=True
    )
    return folder / "env" / PROGRAMS


def check(programs: Path, folder: Path) -> None:
    clean = np.tile(np.linspace(60, 200, 160)[:, None], (120, 1, 3))
    noisy = (clean + np.random.default_rng(0).normal(0, 12, clean.shape)).round()
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(folder / "noisy.png")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
    commands = [[programs / "denoise-cli", "run", "noisy.png", "-o", "clean.png"]]
    commands += [[programs / "python", "-c", _OPEN_THE_WINDOW]] * (programs.name == PROGRAMS)
    for command in commands:
        subprocess.run(command, cwd=folder, env=environment, check=True)
    if (left := np.std(np.asarray(Image.open(folder / "clean.png")) - clean)) > 2:
        raise SystemExit(f"Of a noise of 12 levels, {left:.1f} are left.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=KINDS)
    parser.add_argument("--python", default=sys.executable, help="the one to install into")
    arguments = parser.parse_args()
    for kind in arguments.kinds:
        with tempfile.TemporaryDirectory() as name:
            built = ROOT / "dist/denoise"
            check(
                built if kind == "bundle" else install(kind, arguments.python, Path(name)),
                Path(name),
            )
        print(f"{kind}: works")


if __name__ == "__main__":
    main()
