"""The first stage: what is found out once about a photo, whatever the settings."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Mapped, Raster
from denoise_gui.engine import store
from denoise_gui.lens import diffraction, fringes, sampling, softness
from denoise_gui.methods.mosaic import curve_check
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.picture.evidence import NO_EVIDENCE, Evidence
from denoise_gui.noise.sensor import agreement, expected, sensor_noise
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.settings.local import AUTOMATIC, OWN_NOISE, PROFILE

T = TypeVar("T")
_FAR_BELOW = 0.8
_IN_DOUBT = "Its noise is hard to tell from its detail, so less was removed."
_NOT_FLAT = "The measuring box is not flat, so its detail counts as noise."


def packing_for(photo: Photo) -> store.Packing:
    if photo.sensor:
        is_float = photo.sensor.working.counts.dtype.kind == "f"
        return store.EXACT if is_float else store.for_light(float(photo.sensor.gains.max()))
    return store.FOR_8_BITS if photo.depth == 8 and photo.raster.limits == (0, 1) else store.EXACT


def source_of(photo: Photo) -> Raster:
    """What is denoised and finished: a RAW photo's light, or else the photo's own pixels."""
    if photo.sensor:
        return store.Remembered(SensorLight(photo.sensor), packing_for(photo))
    return photo.raster


def evidence_of(photo: Photo) -> Evidence:
    """A file's tags say nothing of pixels that were put in its place."""
    if photo.treatment.retouched:
        return NO_EVIDENCE
    steps = photo.metadata.jpeg_steps
    return Evidence(
        max(camera_of(photo).iso, 0) or None, sum(steps) / len(steps) if steps else None
    )


def unfit(profile: Profile, photo: Photo) -> str:
    """Why a profile cannot describe this photo's noise, if it cannot."""
    if photo.sensor:
        return "It is for linear TIFF, PNG or FITS frames." * bool(profile.levels)
    return "" if profile.levels else "It is for RAW files."


def named(profile: Profile) -> str:
    """As `Local.noise` has it."""
    return PROFILE + profile.name


class Measured:
    """Each thing is measured when it is first asked for, on any thread.

    A RAW photo takes its matching profile, unless another is given; and either yields to the
    photo's own noise if they disagree. `chosen` is the user's word for this photo, and is kept to.
    """

    def __init__(
        self,
        photo: Photo,
        profile: Profile | None = None,
        source: Raster | None = None,
        chosen: str = AUTOMATIC,
    ) -> None:
        self.photo, self.profile, self.raw = photo, profile, photo.sensor
        self.source, self.packing = source or source_of(photo), packing_for(photo)
        # For RAW it is in the camera's colours, which no gamut clips.
        self.picture = Mapped(self.source, to_encoded) if self.raw else self.source
        self._known = photo.known_noise if isinstance(photo.known_noise, KnownNoise) else None
        self.notes: list[str] = []
        self.matched: Profile | None = None
        self.frame_profile: Profile | None = None  # if `noise` has come from one
        self._found: dict[object, Any] = {}
        self._measuring = threading.RLock()
        self.chosen, self._complaints = chosen, list[str]()
        self._picked: Profile | None = None
        if self.raw or chosen not in (AUTOMATIC, OWN_NOISE):
            library = Library()
            self.notes = library.problems
            self.matched = library.match(self.raw.camera) if self.raw else None
            fitting = (one for one in library.profiles if not unfit(one, photo))
            self._picked = next((one for one in fitting if named(one) == chosen), None)
            if self._picked is None and chosen not in (AUTOMATIC, OWN_NOISE):
                self._complaints.append(f"The profile “{chosen.removeprefix(PROFILE)}” is gone.")

    @property
    def _wanted(self) -> Profile | None:
        return None if self.chosen == OWN_NOISE else self._picked or self.profile or self.matched

    def _holds(self, profile: Profile, ratio: float, most: float) -> bool:
        if not 1 / most < ratio < most:
            self._complaints.append(agreement.complaint(profile.name, ratio, not self._picked))
        return bool(self._picked) or 1 / most < ratio < most

    def _once(self, key: object, measure: Callable[[], T]) -> T:
        if key not in self._found:
            with self._measuring:
                if key not in self._found:
                    self._found[key] = measure()
        return self._found[key]

    @property
    def limits(self) -> tuple[float, float]:
        """The range that results are kept within."""
        return self._once("limits", lambda: self.source.limits)

    def _on_source(self, flat: Tile) -> Tile:
        area = flat_area.middle_of(flat.intersection(self.source.frame) or self.source.frame)
        if self.raw:
            ((x, y),) = self.raw.optics.sources_of([(area.left, area.top)])
            return (
                area.moved(round(y) - area.top, round(x) - area.left).intersection(
                    self.source.frame
                )
                or area
            )
        return area

    def noise(self, flat: Tile | None = None) -> NoiseModel:
        """That of `picture`: over the whole photo, or in an area that the user says is flat."""

        def measure() -> NoiseModel:
            if flat:
                return flat_area.measured_in(
                    self.picture[self._on_source(flat).slices], self.noise()
                )
            if self._known and self._known.model and self.chosen == AUTOMATIC:
                return self._known.model
            if self.raw:  # A map would need all of it demosaiced before the first tile.
                own = self._at_least_the_sensors(estimate(self.picture, by_place=False))
                return replace(own, map=self._known and self._known.map)
            own, profile = estimate(self.picture, evidence_of(self.photo)), self._wanted
            if not (profile and profile.levels):
                return own
            told = sensor_noise.of_linear_frame(profile, own)
            if not self._holds(
                profile, agreement.for_a_frame(told, own), agreement.MOST_FOR_A_FRAME
            ):
                return own
            self.frame_profile = profile
            return told

        return self._once(("noise", flat), measure)

    def is_flat(self, area: Tile) -> bool:
        return self._once(
            ("flat", area), lambda: flat_area.is_flat(self.picture[self._on_source(area).slices])
        )

    def cautions(self, flat: Tile | None) -> list[str]:
        """What the user should know of how the noise was read."""
        if flat:
            return [] if self.is_flat(flat) else [_NOT_FLAT]
        is_doubtful = not self.sensor_noise() and self.noise().is_doubtful
        return self._complaints or [_IN_DOUBT] * is_doubtful

    def noise_as_shown(self, flat: Tile | None = None) -> NoiseModel:
        """That of the photo's own pixels, which for RAW have been through the colour matrix."""
        return (
            self._once("shown", lambda: estimate(self.photo.raster, by_place=False))
            if self.raw
            else self.noise(flat)
        )

    def sensor_noise(self, flat: Tile | None = None) -> SensorNoise | None:
        def measure() -> SensorNoise | None:
            if flat and (whole := self.sensor_noise()):
                return whole.measured_in(self._on_source(flat))
            if self.raw is None:
                return None
            if self._known and self._known.curves and self.chosen == AUTOMATIC:
                return SensorNoise(self.raw, self._known.curves, "the merge", map=self._known.map)
            if (profile := self._wanted) is None:
                return self._checked(sensor_noise.of_raw(self.raw, None))
            told, own = sensor_noise.of_raw(self.raw, profile), sensor_noise.of_pixels(self.raw)
            ratio, most = agreement.for_raw(self.raw, told, own), agreement.MOST_FOR_RAW
            if ratio < 1 / most:  # Texture may have passed for noise.
                ratio = agreement.for_raw(self.raw, told, own := self._checked(own))
            if not any(own.curves[0]) or self._holds(profile, ratio, most):
                return told
            if self.raw.noise_tag:
                return sensor_noise.of_raw(self.raw, None)
            return self._checked(own) if ratio > 1 else own

        return self._once(("sensor", flat), measure)

    @property
    def _busiest_areas(self) -> list[Tile]:
        """None of a sensor that LibRaw has demosaiced, whose own errors hide the lens's."""
        raw = self.raw
        if raw is None or raw.original.counts.ndim < raw.working.counts.ndim:
            return []
        return self._once("areas", lambda: sampling.busiest_areas(raw.working))

    def fringes(self) -> fringes.Fringes | None:
        if (raw := self.raw) is None or self.photo.is_grey:
            return None
        return self._once("fringes", lambda: fringes.measure(raw, self._busiest_areas))

    def softness(self) -> softness.Softness | None:
        if (raw := self.raw) is None or (noise := self.sensor_noise()) is None:
            return None

        def measure() -> softness.Softness | None:
            least = diffraction.least_blur(self.photo)
            return softness.measure(raw, noise, self.fringes(), self._busiest_areas, least)

        return self._once("softness", measure)

    def _at_least_the_sensors(self, own: NoiseModel) -> NoiseModel:
        """Faint noise among sharp detail reads as none, but a sensor's curve is known."""
        noise = self.sensor_noise()
        if not (self.raw and noise) or (pattern := self.raw.working.rgb_pattern) is None:
            return own
        light = to_linear(np.repeat(own.brightness, np.rint(1 + 100 * own.share).astype(int)))
        implied = expected.in_the_picture(noise, pattern, light)
        return implied if own.sigma < _FAR_BELOW * implied.sigma else own

    def _checked(self, found: SensorNoise) -> SensorNoise:
        assert self.raw is not None
        if found.is_demosaiced and not found.sure:
            # Texture passes for noise in its curve, but far less so in its picture.
            share = min(1, found.stabilised.sigma / (found.stabilised_sigma + 1e-12)) ** 2
            curves = [NoiseCurve(share * a, share * b) for a, b in found.curves]
            return SensorNoise(self.raw, curves, found.origin, sure=False)
        checkable = self.raw.working.rgb_pattern is not None
        return curve_check.checked(self.raw, found) if checkable and not found.sure else found
