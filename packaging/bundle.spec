# PyInstaller's recipe. Run it through build_bundle.py, which makes the icon first.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

from denoise_gui.photo.formats.registry import OPENED_SUFFIXES

root = Path(SPECPATH).parent
icon = None if sys.platform == "linux" else str(root / "build/icon.png")
analysis = Analysis(
    [str(root / "packaging/entry.py")],
    pathex=[str(root)],
    datas=[(str(root / "resources"), "denoise_gui/resources"), (str(root / "docs"), "denoise_gui/resources/manual"), *copy_metadata("denoise-gui"), *copy_metadata("imageio")],
    hiddenimports=[name for package in ("denoise_gui", "imagecodecs") for name in collect_submodules(package)],
    # The first two are GPL. The rest are only suggested by what we use, if they are installed.
    excludes=["pillow_heif", "readline", "torch", "cv2", "matplotlib", "skimage", "tkinter", "onnx", "pytest", "mypy"],
    # Numba keys its cache on a kernel's source file.
    module_collection_mode={"denoise_gui": "py"},
)
archive = PYZ(analysis.pure)
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in (("denoise-gui", False), ("denoise-cli", True))
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="denoise")
if sys.platform == "darwin":
    documents = {
        "CFBundleTypeName": "Photo",
        "CFBundleTypeRole": "Viewer",
        "LSHandlerRank": "Alternate",
        "CFBundleTypeExtensions": [suffix[1:] for suffix in OPENED_SUFFIXES],
    }
    settings = {"CFBundleDocumentTypes": [documents], "CFBundleExecutable": "denoise-gui", "LSBackgroundOnly": False}
    BUNDLE(folder, name="Denoise.app", icon=icon, info_plist=settings)
