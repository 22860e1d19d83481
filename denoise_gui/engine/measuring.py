"""The first stage: what is found out once about a photo, whatever the settings."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Mapped, Raster, Samples
from denoise_gui.engine import store
from denoise_gui.engine.evened import Evened
from denoise_gui.lens import diffraction, fringes, sampling, softness
from denoise_gui.methods.mosaic import curve_check
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.linear import linearity
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.sensor import expected
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.noise.sources.order import Offer, noise_of
from denoise_gui.noise.sources.subject import AUTOMATIC, OWN_NOISE, Subject
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import SensorLight

T = TypeVar("T")
# A RAW picture's σ that is below this share of what its sensor implies has been misread.
_FAR_BELOW = 0.8
# In a file's own steps: a σ that is no more than rounding, and one whose remains hide rounding.
_ROUNDING_ALONE, _WELL_RESOLVED = 0.5, 4
_IN_DOUBT = "Its noise is hard to tell from its detail, so less was removed."
_NOT_FLAT = "The measuring box is not flat, so its detail counts as noise."


def packing_for(photo: Photo) -> store.Packing:
    """The most compact way to keep this photo's results that loses nothing of note."""
    if raw := photo.sensor:
        is_exact = raw.working.counts.dtype.kind == "f" or raw.stays_linear
        return store.EXACT if is_exact else store.for_light(float(raw.gains.max()))
    return store.FOR_8_BITS if photo.depth == 8 and photo.raster.limits == (0, 1) else store.EXACT


def source_of(photo: Photo) -> Raster:
    """What is denoised and finished: a RAW photo's light, or else the photo's own pixels."""
    if photo.sensor:
        return store.Remembered(SensorLight(photo.sensor), packing_for(photo))
    return photo.raster


class Measured:
    """A photo with its noise and its lens. Each is measured when first asked for, on any thread.

    `profile` is one for a whole batch, and `chosen` the user's source of noise for this photo;
    `noise.sources.order` says how they rank. Throughout, `flat` is an area of the photo, in its
    pixels, that the user says has no detail.
    """

    def __init__(
        self,
        photo: Photo,
        profile: Profile | None = None,
        source: Raster | None = None,
        chosen: str = AUTOMATIC,
    ) -> None:
        self.photo, self.profile, self.raw, self.chosen = photo, profile, photo.sensor, chosen
        self.source = source or source_of(photo)
        self.packing = packing_for(photo)
        # The source as a picture. A camera's RAW is sRGB-encoded, in colours that no gamut clips.
        self.is_encoded = bool(self.raw and not self.raw.stays_linear)
        self.picture = Mapped(self.source, to_encoded) if self.is_encoded else self.source
        self._subject = Subject(photo, self.picture, curve_check.without_texture, chosen, profile)
        self.matching_profile = self._subject.matching_profile
        uses_profiles = self.raw or chosen not in (AUTOMATIC, OWN_NOISE)
        self.notes = self._subject.library.problems if uses_profiles else []
        self._measurements: dict[object, Any] = {}
        self._measuring = threading.RLock()

    def _once(self, key: object, measure: Callable[[], T]) -> T:
        """The measurement kept under `key`. The first thread that asks for it calls `measure`."""
        if key not in self._measurements:
            with self._measuring:
                if key not in self._measurements:
                    self._measurements[key] = measure()
        return self._measurements[key]

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest value that results are clipped to."""
        raw = self.raw
        values = Samples(raw.working.counts) if raw and raw.stays_linear else self.source
        return self._once("limits", lambda: values.limits)

    def _on_source(self, flat: Tile) -> Tile:
        """The part of a flat area that is measured, before a DNG's own warps have moved it."""
        frame = self.source.frame
        area = flat_area.middle_of(flat.intersection(frame) or frame)
        if self.raw is None:
            return area
        ((x, y),) = self.raw.optics.sources_of([(area.left, area.top)])
        return area.moved(round(y) - area.top, round(x) - area.left).intersection(frame) or area

    def _offer(self, flat: Tile | None) -> Offer:
        """The noise, with its origin and cautions, from the first source that has an answer."""
        area = self._on_source(flat) if flat else None
        return self._once(("offer", flat), lambda: noise_of(self._subject, area))

    def noise_origin(self, flat: Tile | None = None) -> str:
        """Where the noise comes from, in words that can follow "from"."""
        return self._offer(flat).origin

    def sensor_noise(self, flat: Tile | None = None) -> SensorNoise | None:
        """The noise of a RAW photo's sensor. None for any other photo."""
        if self.raw is None:
            return None
        noise = self._offer(flat).noise
        assert isinstance(noise, SensorNoise)
        return noise

    def noise(self, flat: Tile | None = None) -> NoiseModel:
        """The noise of `picture`."""
        if self.raw:
            return self._once(("demosaiced", flat), lambda: self._noise_when_demosaiced(flat))
        noise = self._offer(flat).noise
        assert isinstance(noise, NoiseModel)
        return noise

    def _noise_when_demosaiced(self, flat: Tile | None) -> NoiseModel:
        """Measure the noise of a RAW photo's `picture`: in the flat area, or else all over it."""
        if flat:
            return flat_area.measured_in(self.picture[self._on_source(flat).slices], self.noise())
        # Reading a map would need all of it demosaiced before the first tile.
        reading = self._checked_against_the_sensor(estimate(self.picture, by_place=False))
        record = self.photo.known_noise
        if not isinstance(record, KnownNoise):
            return replace(reading, map=None)
        # Such a map of a sensor has only factors on the variance, and no σ in levels yet.
        sigmas = np.float32(reading.sigma) * np.sqrt(record.map.gains.mean(axis=0))
        return replace(reading, map=replace(record.map, sigmas=sigmas))

    def _checked_against_the_sensor(self, reading: NoiseModel) -> NoiseModel:
        """The picture's noise as read, or what the sensor implies if the reading is far below it.

        Faint noise among sharp detail reads as none, but a sensor's curve is known.
        """
        noise = self.sensor_noise()
        if not (self.raw and noise and self.is_encoded):
            return reading
        pattern = self.raw.working.rgb_pattern
        if pattern is None:
            return reading
        # Each brightness, about as many times in a hundred as the photo has it.
        percentages = np.rint(1 + 100 * reading.share).astype(int)
        light = to_linear(np.repeat(reading.brightness, percentages))
        implied = expected.demosaiced_noise(noise, pattern, light)
        return implied if reading.sigma < _FAR_BELOW * implied.sigma else reading

    def evened(self) -> Evened | None:
        """The picture with its noise made even, if it is linear data but no sensor's; else None."""
        return None if self.raw else self._once("evened", self._evened)

    def _evened(self) -> Evened | None:
        noise, subject = self.noise(), self._subject
        is_read_from_the_photo = self._offer(None).is_read_from_the_photo
        if is_read_from_the_photo and subject.counts:
            return Evened.of_counts(self.picture, subject.counts)
        is_declared = linearity.is_declared_linear(self.photo)
        curve = linearity.curve_for(self.picture, noise, is_declared)
        if curve is None:
            return None
        if is_read_from_the_photo:
            return Evened.measured(self.picture, curve, linearity.may_be_a_render(self.photo))
        return Evened(self.picture, curve, curve.encoded_noise(noise))

    def evened_noise(self, flat: Tile | None = None) -> NoiseModel | None:
        """The noise of the picture that `evened` gives; None if there is none."""
        evened = self.evened()
        if not (evened and flat):
            return evened.noise if evened else None
        area = Tile(*(edge // evened.binning for edge in self._on_source(flat)))
        return self._once(
            ("evened", flat),
            lambda: flat_area.measured_in(evened.encoded(1)[area.slices], evened.noise),
        )

    @property
    def is_coarsely_rounded(self) -> bool:
        """Whether the photo is a measurement whose whole numbers are coarse beside its noise.

        A denoised one is then far finer than they are.
        """
        depth, counts = self.photo.depth, self._subject.counts
        if self.raw or depth == 32 or (depth == 8 and not counts):
            return False
        noise = self.noise()
        steps = noise.sigma / 255 * (2**depth - 1)
        is_a_measurement = bool(counts) or (noise.span.width < 1 and steps > _ROUNDING_ALONE)
        return is_a_measurement and steps < _WELL_RESOLVED

    def noise_as_shown(self, flat: Tile | None = None) -> NoiseModel:
        """The noise of the photo's own pixels, which for RAW have passed the colour matrix."""
        if not self.is_encoded:
            return self.noise(flat)
        return self._once("shown", lambda: estimate(self.photo.raster, by_place=False))

    def is_flat(self, area: Tile) -> bool:
        """Whether an area of the photo holds nothing but noise and a smooth gradient."""
        slices = self._on_source(area).slices
        return self._once(("flat", area), lambda: flat_area.is_flat(self.picture[slices]))

    def cautions(self, flat: Tile | None) -> list[str]:
        """Sentences on what the user should know of how the noise was read."""
        if flat:
            return [] if self.is_flat(flat) else [_NOT_FLAT]
        if cautions := self._offer(None).cautions:
            return list(cautions)
        noise = None if self.raw else self.evened_noise() or self.noise()
        return [_IN_DOUBT] if noise and noise.is_doubtful else []

    @property
    def _busiest_areas(self) -> list[Tile]:
        """The areas to measure the lens in; none after LibRaw's demosaicing, which hides it."""
        raw = self.raw
        if raw is None or raw.original.counts.ndim < raw.working.counts.ndim:
            return []
        return self._once("areas", lambda: sampling.busiest_areas(raw.working))

    def fringes(self) -> fringes.Fringes | None:
        """A RAW photo's lateral chromatic aberration; None unless it has enough to correct."""
        raw = self.raw
        if raw is None or self.photo.is_grey or raw.stays_linear:
            return None
        return self._once("fringes", lambda: fringes.measure(raw, self._busiest_areas))

    def softness(self) -> softness.Softness | None:
        """The blur of a RAW photo's lens; None unless it has enough to correct."""
        raw, noise = self.raw, self.sensor_noise()
        if raw is None or noise is None or raw.stays_linear:
            return None

        def measure() -> softness.Softness | None:
            least_blur = diffraction.least_blur(self.photo)
            return softness.measure(raw, noise, self.fringes(), self._busiest_areas, least_blur)

        return self._once("softness", measure)
