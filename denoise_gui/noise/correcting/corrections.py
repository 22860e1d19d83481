"""Dark frames and flat fields together, in the order in which they apply."""

from collections.abc import Sequence
from pathlib import Path

from denoise_gui.noise.correcting.dark_frames import DarkFrames
from denoise_gui.noise.correcting.flat_fields import FlatFields
from denoise_gui.noise.correcting.master import black_levels, sites_of
from denoise_gui.photo.model import Photo

_NO_BIAS = "Without dark frames, the flat field takes black to be 0. If it is not, add some."
_NOT_LINEAR = "Flat fields suit RAW and linear photos, and this has 8 bits."


class Corrections:
    """The calibration frames in these files; there may be none. Raises PhotoError."""

    def __init__(self, darks: Sequence[Path] = (), flats: Sequence[Path] = ()) -> None:
        self.paths = [*darks, *flats]
        self._darks = DarkFrames(darks) if darks else None
        self._flats = FlatFields(flats) if flats else None

    def applied_to(self, photo: Photo) -> Photo:
        """The corrected photo, with any warnings among its notes. Raises PhotoError."""
        if self._darks:
            photo = self._darks.removed_from(photo)
        if not self._flats:
            return photo
        blacks = self._darks.black_levels(photo) if self._darks else black_levels(photo)
        if blacks is None:
            photo = photo.changed(
                notes=(*photo.notes, _NOT_LINEAR if photo.depth == 8 else _NO_BIAS)
            )
        return self._flats.divided_out_of(photo, blacks or [0] * len(sites_of(photo)))
