"""Install each kind of package into a clean environment, and denoise a photo elsewhere."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
PROGRAMS = "Scripts" if sys.platform == "win32" else "bin"
KINDS = "wheel", "sdist", "git", "bundle", "installer"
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


@contextmanager
def installed(folder: Path) -> Iterator[Path]:
    """Runs the installer in dist/, yields the folder of its programs, and uninstalls."""
    if sys.platform == "darwin":
        image = next(DIST.glob("*.dmg"))
        subprocess.run(["hdiutil", "attach", image, "-mountpoint", folder / "image"], check=True)
        yield folder / "image/Denoise.app/Contents/MacOS"
        subprocess.run(["hdiutil", "detach", folder / "image"], check=True)
        return
    (home := folder / "a home").mkdir()
    if sys.platform == "win32":  # NSIS takes its last argument unquoted.
        subprocess.run(f'"{next(DIST.glob("*-setup.exe"))}" /S /D={home}', check=True)
        yield home
        copy = shutil.copy(home / "Uninstall Denoise.exe", folder)  # which can be waited for
        subprocess.run(f'"{copy}" /S _?={home}', check=True)
    else:
        environment = os.environ | {"HOME": str(home), "XDG_DATA_HOME": ""}
        subprocess.run([next(DIST.glob("*.run"))], env=environment, check=True)
        yield home / ".local/bin"
        subprocess.run([home / ".local/lib/denoise-gui/uninstall"], env=environment, check=True)
    if left := [one for one in home.rglob("*") if not one.is_dir() and one.suffix != ".cache"]:
        raise SystemExit(f"Uninstalling left {len(left)} files, such as {left[0]}.")


def _commands_that_reach_every_library(photos: list[Path]) -> Iterator[list[str]]:
    """A bundle holds only the modules that were asked for, and many are imported late."""
    for suffix in ("jpg", "tif", "webp", "avif", "jxl", "exr", "fits"):
        yield ["run", "noisy.png", "-o", f"formats/a.{suffix}", "--method", "median"]
    yield ["run", "formats", *map(str, photos), "-o", "read/", "--method", "median"]
    yield ["compare", "noisy.png", "--method", "wavelet", "--method", "bls-gsm"]
    yield ["stack", "formats/a.tif", "formats/a.jxl", "-o", "merged.png"]
    yield ["design-gwm", "low-pass:0.2", "--size", "3"]


def check(programs: Path, folder: Path, photos: list[Path], is_bundle: bool) -> None:
    clean = np.tile(np.linspace(60, 200, 160)[:, None], (120, 1, 3))
    noisy = (clean + np.random.default_rng(0).normal(0, 12, clean.shape)).round()
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(folder / "noisy.png")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
    cli = programs / "denoise-cli"
    first, cache = [cli, "run", "noisy.png", "-o", "clean.png"], folder / "cache"
    if is_bundle:
        environment["NUMBA_CACHE_DIR"] = str(cache)
        commands = [[cli, *words] for words in _commands_that_reach_every_library(photos)]
    else:
        commands = [[programs / "python", "-c", _OPEN_THE_WINDOW]]
    subprocess.run(first, cwd=folder, env=environment, check=True)
    if compiled := [index.stem for index in cache.rglob("*.nbi")]:
        raise SystemExit(f"The bundle had to compile {', '.join(compiled)}.")
    for command in commands:
        subprocess.run(command, cwd=folder, env=environment, check=True)
    if (left := np.std(np.asarray(Image.open(folder / "clean.png")) - clean)) > 2:
        raise SystemExit(f"Of a noise of 12 levels, {left:.1f} are left.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=KINDS)
    parser.add_argument("--python", default=sys.executable, help="the one to install into")
    parser.add_argument("--photos", nargs="+", type=Path, default=[], help="for a bundle to open")
    arguments = parser.parse_args()
    photos = [photo.absolute() for photo in arguments.photos]
    for kind in arguments.kinds:
        with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
            if kind == "installer":
                programs = stack.enter_context(installed(Path(name)))
            elif kind == "bundle":
                programs = DIST / "denoise"
            else:
                programs = install(kind, arguments.python, Path(name))
            check(programs, Path(name), photos, is_bundle=kind in ("bundle", "installer"))
        print(f"{kind}: works")


if __name__ == "__main__":
    main()
