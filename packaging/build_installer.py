"""Build the bundle, and from it this system's installer in dist/."""

import argparse
import platform
import sys
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path, PureWindowsPath

import build_bundle
from build_bundle import BUNDLE, DIST, ICON, ROOT, WORK

sys.path.append(str(ROOT))
from denoise_gui.photo.formats.registry import OPENED_SUFFIXES
from denoise_gui.ui.kit.conventions import APPLICATION_ID
from tools.systems import has_tool, path_for_tools, run_tool

PARTS, VERSION = Path(__file__).resolve().parent / "installers", version("denoise-gui")
NAME = f"Denoise-{VERSION}-{platform.machine().lower() or 'amd64'}"


def _run(*command: str | Path) -> None:
    done = run_tool(*command)
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        raise SystemExit(f"{command[0]} failed:\n{output[-3000:]}")


def _nsis_lists() -> str:
    """Every file by name, so that uninstalling takes nothing else with it."""

    def installed(path: Path) -> str:
        return str("$INSTDIR" / PureWindowsPath(path.relative_to(BUNDLE)))

    copy, delete = [], []
    for folder in sorted([BUNDLE, *(path for path in BUNDLE.rglob("*") if path.is_dir())]):
        files = [path for path in folder.iterdir() if path.is_file()]
        copy += [
            f'SetOutPath "{installed(folder)}"',
            *(f'File "{path_for_tools(one)}"' for one in files),
        ]
        delete += [f'RMDir "{installed(folder)}"', *(f'Delete "{installed(one)}"' for one in files)]
    macros = {
        "CopyFiles": copy,
        "DeleteFiles": delete[::-1],
        "ForEachSuffix MACRO": [f"!insertmacro ${{MACRO}} {suffix}" for suffix in OPENED_SUFFIXES],
    }
    return "".join(
        "\n".join([f"!macro {name}", *lines, "!macroend\n"]) for name, lines in macros.items()
    )


def for_windows() -> Path:
    output, lists = DIST / f"{NAME}-setup.exe", WORK / "lists.nsh"
    lists.write_text(_nsis_lists(), "utf-8-sig")
    definitions = {
        "OUTPUT": path_for_tools(output),
        "LISTS": path_for_tools(lists),
        "ICON": path_for_tools(ICON.with_suffix(".ico")),
        "VERSION": VERSION,
        "APPLICATION_ID": APPLICATION_ID,
        "KILOBYTES": sum(path.stat().st_size for path in BUNDLE.rglob("*")) // 1024,
    }
    options = (f"-D{name}={value}" for name, value in definitions.items())
    _run("makensis", "-WX", *options, PARTS / "windows.nsi")
    return output


def for_linux() -> Path:
    """A shell script, with the bundle after it."""
    output = DIST / f"{NAME}.run"
    with output.open("wb") as file:
        file.write((PARTS / "linux.sh").read_bytes())
        with tarfile.open(fileobj=file, mode="w:xz", preset=3) as archive:
            archive.add(BUNDLE, "denoise")
            archive.add(PARTS / "denoise-gui.desktop", "denoise/denoise-gui.desktop")
            archive.add(PARTS / "linux-uninstall.sh", "denoise/uninstall")
    output.chmod(0o755)
    return output


def for_mac() -> Path:
    """A disk image with the application, and a link to drag it onto."""
    output = DIST / f"{NAME}.dmg"
    with tempfile.TemporaryDirectory() as name:
        application = Path(name, "Denoise.app")
        _run("ditto", DIST / "Denoise.app", application)
        _run("codesign", "--verify", "--deep", "--strict", application)
        Path(name, "Applications").symlink_to("/Applications")
        _run("hdiutil", "create", "-volname", "Denoise", "-srcfolder", name, "-ov", output)
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep-bundle", action="store_true", help="use the one that is in dist/")
    arguments = parser.parse_args()
    if sys.platform == "win32" and not has_tool("makensis"):
        raise SystemExit("This needs NSIS, with makensis on the PATH.")
    if not arguments.keep_bundle:
        build_bundle.main()
    installer = {"win32": for_windows, "darwin": for_mac}.get(sys.platform, for_linux)()
    print(f"Built {installer}, of {installer.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
