"""A photo's file as it was last seen, so that another at its path is never taken for it."""

from pathlib import Path
from typing import NamedTuple, Self

from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read, read_page

Stamp = tuple[int, int, int]  # a file's number on its disk, its size and its modification time


def stamp_of(path: Path) -> Stamp | None:
    """What a change of a file alters, and a rename does not; None if it cannot be reached."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class PhotoFile(NamedTuple):
    """A file's real path, and its stamp when it was last looked at."""

    path: Path
    stamp: Stamp | None

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls(path, stamp_of(path))

    @property
    def has_changed(self) -> bool:
        """Whether the file has since been written, moved, replaced or put back."""
        return stamp_of(self.path) != self.stamp

    def read(self, page: int = 0) -> Photo:
        """Read the photo, or a later page of a stack, on any thread. Raises PhotoError."""
        photo = read_page(self.path, page) if page else read(self.path)
        if self.has_changed:
            raise PhotoError(f"Cannot open {self.path}: another file has taken its place.")
        return photo
