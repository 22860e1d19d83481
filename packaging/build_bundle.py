"""Build the one-folder bundle in dist/denoise, for the system that this runs on."""

import shutil
import subprocess
import sys
from pathlib import Path

import PyInstaller.__main__
from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

ROOT = Path(__file__).resolve().parents[1]
DIST, WORK = ROOT / "dist", ROOT / "build" / sys.platform
BUNDLE, ICON, NOTICES = DIST / "denoise", WORK / "icon.png", WORK / "THIRD-PARTY-NOTICES.txt"
KERNELS = WORK / "kernels"


def draw_icons() -> None:
    image = QImage(1024, 1024, QImage.Format.Format_ARGB32)
    image.fill(0)
    # A Mac's icons leave a tenth free on every side.
    margin = 100 if sys.platform == "darwin" else 0
    with QPainter(image) as painter:
        frame = image.rect().adjusted(margin, margin, -margin, -margin)
        QSvgRenderer(str(ROOT / "resources/icon.svg")).render(painter, frame)
    WORK.mkdir(parents=True, exist_ok=True)
    image.save(str(ICON))
    with Image.open(ICON) as drawn:
        drawn.save(ICON.with_suffix(".ico"))


def main() -> None:
    draw_icons()
    subprocess.run([sys.executable, "-m", "tools.precompile", KERNELS], cwd=ROOT, check=True)
    places = ["--distpath", str(DIST), "--workpath", str(WORK)]
    recipe = str(ROOT / "packaging/bundle.spec")
    PyInstaller.__main__.run([recipe, "--noconfirm", "--log-level=WARN", *places])
    # Denoise.app has its own copy. It is signed by now, and any change would break the seal.
    shutil.copy(NOTICES, BUNDLE)
    print(f"Built {BUNDLE}")


if __name__ == "__main__":
    main()
