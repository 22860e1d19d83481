"""ICC profiles: showing a photo through its own, and bringing CMYK and Lab to RGB."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

Bytes = NDArray[np.uint8]


def _srgb() -> ImageCms.ImageCmsProfile:
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))


def srgb_profile() -> bytes:
    return _srgb().tobytes()


def profile_fits(icc: bytes, pixels: NDArray[Any]) -> bool:
    """Whether a profile is for this kind of pixels, grey or RGB."""
    return icc[16:20] == (b"GRAY" if pixels.ndim == 2 else b"RGB ")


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
