# PyInstaller's recipe. Run it through build_bundle.py, which makes the icons and kernels first.
import os
import sys
from importlib.metadata import version

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

sys.path.insert(0, SPECPATH)
from build_bundle import ICON, KERNELS, NOTICES, ROOT
from notices import notices
from unused import MODULES, is_unused

from denoise_gui.photo.formats.registry import OPENED_SUFFIXES

icon = {"win32": str(ICON.with_suffix(".ico")), "darwin": str(ICON)}.get(sys.platform)
analysis = Analysis(
    [str(ROOT / "packaging/entry.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "denoise_gui/resources"),
        (str(ROOT / "docs"), "denoise_gui/resources/manual"),
        (str(KERNELS), "denoise_gui/resources/kernels"),
        *copy_metadata("denoise-gui"),
        *copy_metadata("imageio"),
    ],
    hiddenimports=[*collect_submodules("denoise_gui"), *collect_submodules("imagecodecs")],
    hookspath=[str(ROOT / "packaging/hooks")],
    excludes=MODULES,
    # Numba keys its cache on a kernel's source file.
    module_collection_mode={"denoise_gui": "py"},
)
binaries, datas = (
    [entry for entry in entries if not is_unused(entry[0])]
    for entries in (analysis.binaries, analysis.datas)
)
NOTICES.write_text(notices([source for _, source, _ in binaries]), "utf-8")
datas.append((NOTICES.name, str(NOTICES), "DATA"))

signing = {}
if identity := os.environ.get("DENOISE_SIGNING_IDENTITY"):
    entitlements = str(ROOT / "packaging/installers/mac-entitlements.plist")
    signing = {"codesign_identity": identity, "entitlements_file": entitlements}
archive = PYZ(analysis.pure)
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon, **signing)
    for name, console in (("denoise-gui", False), ("denoise-cli", True))
]
folder = COLLECT(*programs, binaries, datas, name="denoise")
if sys.platform == "darwin":
    documents = {
        "CFBundleTypeName": "Photo",
        "CFBundleTypeRole": "Viewer",
        "LSHandlerRank": "Alternate",
        "CFBundleTypeExtensions": [suffix[1:] for suffix in OPENED_SUFFIXES],
    }
    BUNDLE(
        folder,
        name="Denoise.app",
        icon=icon,
        bundle_identifier="denoise-gui.Denoise",
        version=version("denoise-gui"),
        info_plist={
            "CFBundleDocumentTypes": [documents],
            "CFBundleExecutable": "denoise-gui",
            "LSApplicationCategoryType": "public.app-category.photography",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )
