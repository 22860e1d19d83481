"""What was done to a RAW file's values. A DNG holds some of it as pixels, and some as tags."""

from dataclasses import dataclass

from denoise_gui._base.raster import Raster

LOOKS = "camera", "plain"


@dataclass(frozen=True)
class Development:
    """How a sensor's light becomes a picture."""

    look: str = "plain"
    colour_space: str = "srgb"
    exposure: float = 0  # stops
    temperature: float = 0  # mired, warmer than as shot
    tint: float = 0  # towards magenta
    lens_geometry: bool = True  # under the camera's look


@dataclass(frozen=True, eq=False)
class Treatment:
    """The light behind a RAW photo's pixels, and what was done to it on the way to them."""

    development: Development = Development()
    light: Raster | None = None  # what was developed, if not the sensor's own light
    recorded: Raster | None = None  # the sensor's own, exactly as `light` has it where unchanged
    from_mosaic: bool = True  # whether the method saw the mosaic
    strength: float = 0  # of the denoising
    sharpened: bool = False
    in_register: bool = False  # whether `light` has had its fringes corrected
    soft_light: Raster | None = None  # `light` with the lens's softness left in, if it was undone
    retouched: bool = False  # The pixels were replaced, and no light is known that gives them.
