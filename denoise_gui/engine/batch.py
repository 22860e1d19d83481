"""Denoising from files to files."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from denoise_gui.engine.job import Job
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.profiles import Profile
from denoise_gui.photo import formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.photo.writing import check_destination, save


def photos_in(path: Path) -> list[Path]:
    """The photos directly in a folder, by name. Anything else stands for itself."""
    try:
        if not path.is_dir():
            return [path]
        found = [
            one
            for one in path.iterdir()
            if (formats.by_suffix(one) or formats.looks_raw(one)) and one.is_file()
        ]
    except OSError as error:
        raise PhotoError(f"Cannot open {path}: {error.strerror}.") from error
    if found := sorted(one for one in found if not one.name.startswith(".")):
        return found
    raise PhotoError(f"Cannot open {path}: the folder holds no {formats.NAMES} file.")


def _identity(path: Path) -> object:
    """Equal for two names of one file; None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


class Batch:
    """One set of settings for several photos. No output ever replaces one of them, or another."""

    def __init__(
        self,
        sources: Iterable[Path],
        settings: Settings,
        depth: int | None,
        quality: int,
        overwrite: bool,
        profile: Profile | None = None,
    ) -> None:
        guides = [guide.path for guide in settings.guides.values() if guide.path]
        self._originals = {_identity(source) for source in (*sources, *guides)} - {None}
        self._written: dict[object, Path] = {}
        self._settings, self._depth, self._quality = settings, depth, quality
        self._overwrite, self._profile = overwrite, profile

    def process(self, source: Path, target: Path, report: Callable[[float], None]) -> list[str]:
        """Denoise one photo, and return notes for its owner. Raises PhotoError."""
        photo = read(source)
        self._check(target)
        check_destination(target, photo, self._depth, self._quality)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise PhotoError(f"Cannot make {target.parent}: {error.strerror}.") from error
        try:
            job = Job(photo, self._profile)
            render = job.render(self._settings)
            render.run(lambda _: report(render.progress))
        except MemoryError:
            raise PhotoError(f"Cannot denoise {source}: there is not enough memory.") from None
        except ValueError as error:
            raise PhotoError(f"Cannot denoise {source}: {error}.") from None
        notes = save(target, job.result(render), self._depth, self._quality)
        self._written[_identity(target)] = source
        origin = (
            [f"The noise curve comes from {job.sensor_noise.origin}."] if job.sensor_noise else []
        )
        return [*photo.notes, *job.notes, *origin, *notes]

    def _check(self, target: Path) -> None:
        identity = _identity(target)
        if identity in self._originals:
            cause = "that is an original, which is never overwritten"
        elif identity in self._written:
            cause = f"the result of {self._written[identity]} already has that name"
        elif os.path.lexists(target) and not self._overwrite:
            cause = "it already exists (--overwrite replaces it)"
        else:
            return
        raise PhotoError(f"Cannot save {target}: {cause}.")
