"""Adobe's free DNG Converter, for the RAW files that no open decoder reads."""

import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from denoise_gui._base.files import replacing
from denoise_gui.photo.model import NoDecoder, PhotoError
from denoise_gui.photo.raw.dng.reading import Dng
from denoise_gui.photo.raw.makers import undecodable

_NAME = "Adobe DNG Converter"
_OPTIONS = "-c", "-p1"  # a losslessly compressed mosaic, with a preview of medium size
_PATIENCE, _GLANCE = 300, 0.1  # seconds: for one file, and between looks at a cancel


def command() -> list[str] | None:
    """Return the command that starts the converter, or None if it is not installed."""
    places = [Path(f"/Applications/{_NAME}.app/Contents/MacOS/{_NAME}")]
    if programs := os.environ.get("PROGRAMFILES"):
        places += [Path(programs, "Adobe", folder, f"{_NAME}.exe") for folder in (_NAME, "")]
    found = next((str(place) for place in places if place.is_file()), shutil.which(_NAME))
    return [found] if found else None


def is_needed_for(path: Path) -> bool:
    """Whether a file can be opened only once it is converted."""
    try:
        with suppress(OSError):
            undecodable.check(path.read_bytes())
    except NoDecoder:
        return True
    return False


def _run(arguments: list[str], cancel: threading.Event) -> None:
    """Run a program until it ends, is cancelled, or has taken too long."""
    quiet = subprocess.DEVNULL
    no_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # only on Windows
    with subprocess.Popen(
        arguments, stdin=quiet, stdout=quiet, stderr=quiet, creationflags=no_console
    ) as process:
        for _ in range(round(_PATIENCE / _GLANCE)):
            if process.poll() is not None or cancel.wait(_GLANCE):
                break
        process.kill()


def convert(path: Path, cancel: threading.Event) -> Path:
    """Make a DNG beside a RAW file, under a name that is free, and return it. Raises PhotoError."""
    program = command()
    if program is None:
        raise PhotoError(f"Cannot convert {path}: {_NAME} is not installed.")
    try:
        with tempfile.TemporaryDirectory() as folder:
            _run([*program, *_OPTIONS, "-d", folder, "-o", "a.dng", str(path.resolve())], cancel)
            made = Path(folder, "a.dng")
            data = made.read_bytes() if made.exists() and not cancel.is_set() else b""
        if Dng.of(data) is None:
            raise PhotoError(
                f"Cannot convert {path}: {_NAME} made no DNG of it. A newer version may know it."
            )
        target, number = path.with_suffix(".dng"), 1
        while target.exists():
            number += 1
            target = path.with_name(f"{path.stem}-{number}.dng")
        with replacing(target) as file:
            file.write(data)
    except PhotoError:
        raise
    except OSError as error:
        raise PhotoError(f"Cannot convert {path}: {error.strerror or error}.") from error
    return target
