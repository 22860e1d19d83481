"""Build the one-folder bundle in dist/denoise, for the system that this runs on."""

import shutil
import sys
from pathlib import Path

import PyInstaller.__main__
from notices import notices
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from denoise_gui.photo.formats.registry import OPENED_SUFFIXES

HERE = Path(__file__).resolve().parent
ROOT, ICON = HERE.parent, HERE.parent / "resources/icon.svg"


def draw_icon(path: Path) -> None:
    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    path.parent.mkdir(exist_ok=True)
    image.save(str(path))


def windows_associations() -> str:
    """A script that offers Denoise under "Open with", for this user, and takes over no type."""
    key = r"HKCU\Software\Classes\Applications\denoise-gui.exe"
    lines = [
        "@echo off",
        rf'reg add {key}\shell\open\command /ve /f /d "\"%~dp0denoise-gui.exe\" \"%%1\""',
    ]
    return "\r\n".join(
        lines + [rf"reg add {key}\SupportedTypes /v {one} /f" for one in OPENED_SUFFIXES]
    )


def main() -> None:
    draw_icon(ROOT / "build/icon.png")
    places = ["--distpath", str(ROOT / "dist"), "--workpath", str(ROOT / "build")]
    PyInstaller.__main__.run(
        [str(HERE / "bundle.spec"), "--noconfirm", "--log-level=WARN", *places]
    )
    bundle = ROOT / "dist/denoise"
    folder = ROOT / "dist/Denoise.app/Contents/Resources" if sys.platform == "darwin" else bundle
    (folder / "THIRD-PARTY-NOTICES.txt").write_text(notices(bundle), "utf-8")
    if sys.platform == "linux":
        shutil.copy(ICON, bundle / "denoise-gui.svg")
        for name in ("denoise-gui.desktop", "register.sh"):
            shutil.copy(HERE / name, bundle)
    elif sys.platform == "win32":
        (bundle / "register.cmd").write_bytes(windows_associations().encode())
    print(f"Built in {ROOT / 'dist'}")


if __name__ == "__main__":
    main()
