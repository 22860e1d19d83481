"""What every source of noise is given: the photo, and what the user has said of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from denoise_gui._base.raster import Raster
from denoise_gui.noise.linear import counts
from denoise_gui.noise.linear.counts import Counts
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.picture.evidence import evidence_of
from denoise_gui.noise.sensor import sensor_noise
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.sensor import Raw

# A picture's noise is a model, and that of a RAW photo's sensor is a curve for each colour.
Noise = NoiseModel | SensorNoise
# The user's choice for one photo: none, the photo's own noise, or PROFILE and a profile's name.
AUTOMATIC, OWN_NOISE, PROFILE = "", "photo", "profile:"


def choice_of(profile: Profile) -> str:
    """The choice that stands for this profile, as a photo's edits store it."""
    return PROFILE + profile.name


def why_unfit(profile: Profile, photo: Photo) -> str:
    """Why a profile cannot describe this photo's noise; empty if it can."""
    is_from_a_camera = photo.sensor and photo.camera_raw
    if is_from_a_camera and profile.levels:
        return "It is for linear TIFF, PNG or FITS frames."
    if not is_from_a_camera and not profile.levels:
        return "It is for RAW files."
    return ""


@dataclass
class Subject:
    """One photo whose noise is wanted. What takes time is measured once, when it is first read.

    `picture` is the photo's pixels, and `choice` the user's for this photo. `given_profile` is one
    for a whole batch. `without_texture` lowers a sensor's curves by what texture has added to them.
    """

    photo: Photo
    picture: Raster
    without_texture: Callable[[Raw, SensorNoise], SensorNoise]
    choice: str = AUTOMATIC
    given_profile: Profile | None = None

    @cached_property
    def library(self) -> Library:
        return Library()

    @cached_property
    def matching_profile(self) -> Profile | None:
        """The profile for a RAW photo's camera and ISO, if there is one."""
        raw = self.photo.sensor and self.photo.camera_raw
        return self.library.match(raw.camera) if raw else None

    @cached_property
    def counts(self) -> Counts | None:
        """The scale of the photon counts that the picture holds; None for any other picture."""
        return None if self.photo.sensor else counts.find(self.picture)

    @cached_property
    def quick_reading(self) -> Noise:
        """The noise in the photo's own pixels. For a sensor, texture may have passed for noise."""
        if self.photo.sensor:
            return sensor_noise.from_pixels(self.photo.sensor)
        if self.counts:
            return self.counts.noise(self.picture.channels)
        return estimate(self.picture, evidence_of(self.photo))

    @cached_property
    def careful_reading(self) -> Noise:
        """The noise in the photo's own pixels, told from texture as well as we can.

        For a sensor, that can take a second.
        """
        if self.photo.sensor and isinstance(self.quick_reading, SensorNoise):
            return self.without_texture(self.photo.sensor, self.quick_reading)
        return self.quick_reading
