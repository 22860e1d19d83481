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
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_PRIMARIES = {
    9: ColourSpace("Rec. 2020", ((0.708, 0.292), (0.17, 0.797), (0.131, 0.046))),
    11: replace(SPACES["display-p3"], label="DCI P3", white=(0.314, 0.351)),
    12: SPACES["display-p3"],
}


def _srgb() -> ImageCms.ImageCmsProfile:
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))


def srgb_profile() -> bytes:
    return _srgb().tobytes()


def is_srgb(icc: bytes) -> bool:
    """Whether leaving this profile out would change no colour."""
    ramp = np.arange(0, 256, 51, dtype=np.uint8)
    grey = icc[16:20] == b"GRAY"
    colours = ramp[None] if grey else np.stack(np.meshgrid(ramp, ramp, ramp), -1).reshape(1, -1, 3)
    shown = np.asarray(ScreenColours(icc, grey)(colours), int)
    return bool(np.abs(shown - np.atleast_3d(colours)).max() <= 1)


def profile_of_codes(primaries: int, transfer: int) -> tuple[bytes, tuple[str, ...]]:
    """The profile that a file's H.273 codes stand for (none for sRGB), and a note if none does."""
    if transfer in HDR_TRANSFERS:
        return b"", (
            "It is HDR. Its values are kept, but are shown and saved as if they were not.",
        )
    space = space_of_codes(primaries, transfer)
    return b"" if space == SRGB else space.profile, ()


def space_of_codes(primaries: int, transfer: int) -> ColourSpace:
    """Video's curves are taken as sRGB's, as browsers take them."""
    space, gamma = _PRIMARIES.get(primaries, SRGB), _GAMMAS.get(transfer)
    return replace(space, label=f"{space.label}, gamma {gamma:g}", gamma=gamma) if gamma else space


def space_of_profile(icc: bytes) -> ColourSpace | None:
    """The primaries and the curve that give a profile's very colours, if any do."""
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(icc))
        tags = (getattr(profile.profile, f"{name}_colorant") for name in ("red", "green", "blue"))
        space = ColourSpace.of_colorants([tag[0] for tag in tags])
        ramp = np.array([0, 10, 25, 60, 128, 200, 255], np.uint8)
        colours = np.stack(np.meshgrid(ramp, ramp, ramp), -1).reshape(1, -1, 3)
        for gamma in (None, 563 / 256, 461 / 256, 1.0, 2.4, 2.6):
            trial = io.BytesIO((found := replace(space, gamma=gamma)).profile)
            same = ImageCms.profileToProfile(Image.fromarray(colours), profile, trial)
            if np.abs(np.asarray(same, int) - colours).mean() < 0.5:
                return found
    except (ImageCms.PyCMSError, OSError, TypeError, ValueError, np.linalg.LinAlgError):
        pass
    return None


def profile_fits(icc: bytes, grey: bool) -> bool:
    """Whether a profile is for this kind of pixels, grey or RGB."""
    return icc[16:20] == (b"GRAY" if grey else b"RGB ")


def _transform(profile: Any, mode: str, target: bytes = b"") -> ImageCms.ImageCmsTransform | None:
    """To RGB under the `target` profile, or to sRGB. None if either cannot be used."""
    try:
        return ImageCms.buildTransform(
            profile, io.BytesIO(target) if target else _srgb(), mode, "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )  # fmt: skip
    except (ImageCms.PyCMSError, OSError):
        return None


def suits_a_monitor(icc: bytes) -> bool:
    return profile_fits(icc, grey=False) and _transform(_srgb(), "RGB", icc) is not None


def profile_name(icc: bytes) -> str:
    """Of a usable profile, or of none."""
    return ImageCms.getProfileDescription(io.BytesIO(icc)).strip() if icc else "sRGB"


def convert_to_srgb(image: Image.Image, icc: bytes) -> tuple[Bytes, bytes]:
    """A CMYK or Lab image as sRGB samples, and the profile that now describes them."""
    profile = ImageCms.createProfile("LAB") if image.mode == "LAB" else io.BytesIO(icc)
    transform = _transform(profile, image.mode)
    converted = transform.apply(image) if transform else image.convert("RGB")
    return np.asarray(converted), srgb_profile()


class ScreenColours:
    """Turns 8-bit samples into RGB for a `monitor`'s profile, or into sRGB.

    Without a usable profile of their own they are taken to be sRGB.
    """

    def __init__(self, icc: bytes, grey: bool, monitor: bytes = b"") -> None:
        self._own = _transform(io.BytesIO(icc), "L" if grey else "RGB", monitor) if icc else None
        self._as_srgb = _transform(_srgb(), "RGB", monitor) if monitor and not self._own else None

    def __call__(self, samples: Bytes) -> Image.Image:
        image = Image.fromarray(samples)
        if self._own:
            return self._own.apply(image)
        image = image.convert("RGB")
        return self._as_srgb.apply(image) if self._as_srgb else image


@functools.lru_cache(maxsize=16)
def screen_colours(icc: bytes, grey: bool, monitor: bytes) -> ScreenColours | None:
    """None where the samples can be shown as they are."""
    as_they_are = icc == monitor if monitor else not icc or is_srgb(icc)
    return None if as_they_are else ScreenColours(icc, grey, monitor)
