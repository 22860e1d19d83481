"""ICC profiles: showing a photo through its own, and bringing CMYK and Lab to RGB."""

import io
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

from denoise_gui._light import to_linear

Bytes = NDArray[np.uint8]
_HDR_TRANSFERS = 16, 18  # PQ and HLG
_PRIMARIES = {
    9: (0.708, 0.292, 0.17, 0.797, 0.131, 0.046),  # Rec. 2020
    12: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06),  # Display P3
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
    if transfer in _HDR_TRANSFERS:
        return b"", (
            "It is HDR. Its values are kept, but are shown and saved as if they were not.",
        )
    if primaries not in _PRIMARIES:
        return b"", ()
    curve = to_linear(np.linspace(0, 1, 1024, dtype=np.float32))
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.329), primaries=_PRIMARIES[primaries], transferfunction=curve
    )
    return bytes(profile), ()


def profile_fits(icc: bytes, grey: bool) -> bool:
    """Whether a profile is for this kind of pixels, grey or RGB."""
    return icc[16:20] == (b"GRAY" if grey else b"RGB ")


def _to_srgb(profile: Any, mode: str) -> ImageCms.ImageCmsTransform | None:
    try:
        return ImageCms.buildTransform(
            profile, _srgb(), mode, "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )  # fmt: skip
    except (ImageCms.PyCMSError, OSError):
        return None


def convert_to_srgb(image: Image.Image, icc: bytes) -> tuple[Bytes, bytes]:
    """A CMYK or Lab image as sRGB samples, and the profile that now describes them."""
    profile = ImageCms.createProfile("LAB") if image.mode == "LAB" else io.BytesIO(icc)
    transform = _to_srgb(profile, image.mode)
    converted = transform.apply(image) if transform else image.convert("RGB")
    return np.asarray(converted), srgb_profile()


class ScreenColours:
    """Turns 8-bit samples into sRGB. Without a usable profile they are taken to be sRGB."""

    def __init__(self, icc: bytes, grey: bool) -> None:
        self._transform = _to_srgb(io.BytesIO(icc), "L" if grey else "RGB") if icc else None

    def __call__(self, samples: Bytes) -> Image.Image:
        image = Image.fromarray(samples)
        return self._transform.apply(image) if self._transform else image.convert("RGB")
