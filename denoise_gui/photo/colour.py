"""ICC profiles: showing a photo through its own, and bringing CMYK and Lab to RGB."""

import functools
import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageCms

from denoise_gui._base.planes import Bytes
from denoise_gui.photo.colour_spaces import SPACES, SRGB, ColourSpace
from denoise_gui.photo.hdr import HLG, PQ

HDR_TRANSFERS = PQ, HLG
# ITU-T H.273's codes for transfer curves and for primaries. Any other is taken as sRGB's.
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_PRIMARIES = {
    9: ColourSpace("Rec. 2020", ((0.708, 0.292), (0.17, 0.797), (0.131, 0.046))),
    11: replace(SPACES["display-p3"], label="DCI P3", white=(0.314, 0.351)),
    12: SPACES["display-p3"],
}
_COLOUR_MODEL = slice(16, 20)  # the bytes of a profile's header that say "GRAY", "RGB " or the like
# The curves that a profile may have: None is sRGB's, and ICC stores a gamma in 256ths.
_USUAL_GAMMAS = None, 563 / 256, 461 / 256, 1.0, 2.4, 2.6
_SAME_COLOURS = 0.5  # two profiles whose colours differ by less, in mean 8-bit levels, are alike


def _srgb() -> ImageCms.ImageCmsProfile:
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))


def srgb_profile() -> bytes:
    """Return LittleCMS's own ICC profile for sRGB."""
    return _srgb().tobytes()


def _colour_cube(ramp: Bytes) -> Bytes:
    """Return every RGB colour made of these levels, as one row of pixels: (1, colours, 3)."""
    return np.stack(np.meshgrid(ramp, ramp, ramp), -1).reshape(1, -1, 3)


def is_srgb(icc: bytes) -> bool:
    """Whether leaving this ICC profile out would change no colour by more than one 8-bit level."""
    ramp = np.arange(0, 256, 51, dtype=np.uint8)
    grey = icc[_COLOUR_MODEL] == b"GRAY"
    colours = ramp[None] if grey else _colour_cube(ramp)
    shown = np.asarray(ScreenColours(icc, grey)(colours), int)
    return bool(np.abs(shown - np.atleast_3d(colours)).max() <= 1)


def profile_of_codes(primaries: int, transfer: int) -> tuple[bytes, tuple[str, ...]]:
    """Return the ICC profile that a file's H.273 codes stand for, and notes for the user.

    The profile is empty for sRGB. It is empty for HDR too, and then a note says so.
    """
    if transfer in HDR_TRANSFERS:
        return b"", (
            "It is HDR. Its values are kept, but are shown and saved as if they were not.",
        )
    space = space_of_codes(primaries, transfer)
    profile = b"" if space == SRGB else space.profile
    return profile, ()


def space_of_codes(primaries: int, transfer: int) -> ColourSpace:
    """Return the colour space that H.273 codes stand for.

    Video's curves are taken as sRGB's, as browsers take them.
    """
    space, gamma = _PRIMARIES.get(primaries, SRGB), _GAMMAS.get(transfer)
    return replace(space, label=f"{space.label}, gamma {gamma:g}", gamma=gamma) if gamma else space


def space_of_profile(icc: bytes) -> ColourSpace | None:
    """Return the primaries and curve that give an ICC profile's colours, or None if none do."""
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(icc))
        tags = (getattr(profile.profile, f"{name}_colorant") for name in ("red", "green", "blue"))
        space = ColourSpace.of_colorants([tag[0] for tag in tags])
        ramp = np.array([0, 10, 25, 60, 128, 200, 255], np.uint8)
        colours = _colour_cube(ramp)
        for gamma in _USUAL_GAMMAS:
            candidate = replace(space, gamma=gamma)
            trial = io.BytesIO(candidate.profile)
            converted = ImageCms.profileToProfile(Image.fromarray(colours), profile, trial)
            if np.abs(np.asarray(converted, int) - colours).mean() < _SAME_COLOURS:
                return candidate
    except (ImageCms.PyCMSError, OSError, TypeError, ValueError, np.linalg.LinAlgError):
        pass
    return None


def profile_fits(icc: bytes, grey: bool) -> bool:
    """Whether a profile is for this kind of pixels, grey or RGB."""
    return icc[_COLOUR_MODEL] == (b"GRAY" if grey else b"RGB ")


def _transform(
    profile: Any,
    mode: str,
    target: bytes = b"",
) -> ImageCms.ImageCmsTransform | None:
    """Build a transform to RGB from `profile`, a file or one of Pillow's, for images of `mode`.

    The result is under the ICC profile `target`, or sRGB if that is empty. Returns None if either
    profile cannot be used.
    """
    try:
        return ImageCms.buildTransform(
            profile, io.BytesIO(target) if target else _srgb(), mode, "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )  # fmt: skip
    except (ImageCms.PyCMSError, OSError):
        return None


def suits_a_monitor(icc: bytes) -> bool:
    """Whether an ICC profile is for RGB, and colours can be converted to it."""
    return profile_fits(icc, grey=False) and _transform(_srgb(), "RGB", icc) is not None


def profile_name(icc: bytes) -> str:
    """Return the description in a usable ICC profile, or "sRGB" for an empty one."""
    return ImageCms.getProfileDescription(io.BytesIO(icc)).strip() if icc else "sRGB"


def convert_to_srgb(image: Image.Image, icc: bytes) -> tuple[Bytes, bytes]:
    """Return a CMYK or Lab image as sRGB samples (height, width, 3), and sRGB's profile."""
    profile = ImageCms.createProfile("LAB") if image.mode == "LAB" else io.BytesIO(icc)
    transform = _transform(profile, image.mode)
    converted = transform.apply(image) if transform else image.convert("RGB")
    return np.asarray(converted), srgb_profile()


class ScreenColours:
    """Turns 8-bit samples under the profile `icc` into RGB for a `monitor`'s profile, or sRGB.

    Without a usable profile of their own they are taken to be sRGB.
    """

    def __init__(self, icc: bytes, grey: bool, monitor: bytes = b"") -> None:
        self._from_profile: ImageCms.ImageCmsTransform | None = None
        self._from_srgb: ImageCms.ImageCmsTransform | None = None
        if icc:
            self._from_profile = _transform(io.BytesIO(icc), "L" if grey else "RGB", monitor)
        if monitor and not self._from_profile:
            self._from_srgb = _transform(_srgb(), "RGB", monitor)

    def __call__(self, samples: Bytes) -> Image.Image:
        """Convert samples shaped (height, width) or (height, width, 3) to an RGB image."""
        image = Image.fromarray(samples)
        if self._from_profile:
            return self._from_profile.apply(image)
        image = image.convert("RGB")
        return self._from_srgb.apply(image) if self._from_srgb else image


@functools.lru_cache(maxsize=16)
def screen_colours(icc: bytes, grey: bool, monitor: bytes) -> ScreenColours | None:
    """Return a cached converter for the monitor, or None if samples can be shown as they are."""
    already_right = icc == monitor if monitor else (not icc or is_srgb(icc))
    return None if already_right else ScreenColours(icc, grey, monitor)
