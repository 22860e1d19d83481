"""The sources of a photo's noise, in the order in which they are asked.

To add one, write a function like those here, and give it its place in SOURCES.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from denoise_gui._base.planes import Tile
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.sensor import sensor_noise
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.noise.sources import check
from denoise_gui.noise.sources.subject import (
    AUTOMATIC,
    OWN_NOISE,
    PROFILE,
    Noise,
    Subject,
    choice_of,
    why_unfit,
)


class Trust(Enum):
    """What becomes of an offer that the photo plainly contradicts."""

    MEASURED = auto()  # It comes from this very photo, and is not checked.
    INSISTED_ON = auto()  # It is used, and the user is warned.
    PRESUMED = auto()  # The next source is asked, and the user is told.


@dataclass(frozen=True)
class Offer:
    """A source's answer. `origin` names the source, in words that can follow "from"."""

    noise: Noise
    origin: str
    trust: Trust
    cautions: tuple[str, ...] = ()  # sentences for the user, on the sources that came before
    is_read_from_the_photo: bool = False  # as a whole, with nothing known beforehand


@dataclass(frozen=True)
class Declined:
    """A source has nothing to offer. The user gets the `reason` only if it is `unexpected`."""

    reason: str
    unexpected: bool = False


def _from_profile(subject: Subject, profile: Profile, trust: Trust) -> Offer | Declined:
    """A profile's noise for the subject, unless it is one for RAW and the photo is not."""
    origin = f"the profile “{profile.name}”"
    if subject.photo.camera_raw and subject.photo.sensor:
        return Offer(sensor_noise.from_profile(subject.photo.sensor, profile), origin, trust)
    if reason := why_unfit(profile, subject.photo):
        return Declined(reason)
    if subject.photo.sensor:
        return Offer(sensor_noise.of_linear_mosaic(subject.photo.sensor, profile), origin, trust)
    assert isinstance(subject.quick_reading, NoiseModel)
    return Offer(sensor_noise.of_linear_frame(profile, subject.quick_reading), origin, trust)


def _flat_area(subject: Subject, flat: Tile | None) -> Offer | Declined:
    """The noise measured in the area that the user marked as flat."""
    if flat is None:
        return Declined("No area was marked as flat.")
    # One area has one brightness. How the noise varies with that comes from the later sources.
    noise = noise_of(subject).noise
    if isinstance(noise, SensorNoise):
        noise = noise.measured_in(flat)
    else:
        noise = flat_area.measured_in(subject.picture[flat.slices], noise)
    return Offer(noise, "the flat area", Trust.MEASURED)


def _merge_record(subject: Subject, _: Tile | None) -> Offer | Declined:
    """The noise that merging a burst recorded, unless the user chose another source."""
    record, sensor = subject.photo.known_noise, subject.photo.sensor
    if subject.choice != AUTOMATIC:
        return Declined("Another source was chosen.")
    if isinstance(record, KnownNoise) and sensor and record.curves:
        noise = SensorNoise(sensor, record.curves, map=record.map, stabilised=record.model)
        return Offer(noise, "the merge", Trust.MEASURED)
    if isinstance(record, KnownNoise) and not sensor and record.model:
        return Offer(record.model, "the merge", Trust.MEASURED)
    return Declined("The photo was not merged here.")


def _chosen_profile(subject: Subject, _: Tile | None) -> Offer | Declined:
    """The profile that the user chose for this photo."""
    if subject.choice in (AUTOMATIC, OWN_NOISE):
        return Declined("No profile was chosen for this photo.")
    for profile in subject.library.profiles:
        if choice_of(profile) == subject.choice and not why_unfit(profile, subject.photo):
            return _from_profile(subject, profile, Trust.INSISTED_ON)
    name = subject.choice.removeprefix(PROFILE)
    return Declined(f"The profile “{name}” is gone.", unexpected=True)


def _batch_profile(subject: Subject, _: Tile | None) -> Offer | Declined:
    """The profile that was given for a whole batch."""
    if subject.given_profile is None or subject.choice == OWN_NOISE:
        return Declined("No profile was given, or none is wanted.")
    return _from_profile(subject, subject.given_profile, Trust.PRESUMED)


def _matching_profile(subject: Subject, _: Tile | None) -> Offer | Declined:
    """The library's profile for a RAW photo's camera and ISO."""
    if subject.choice == OWN_NOISE or subject.given_profile:
        return Declined("Another source was chosen.")
    if subject.matching_profile is None:
        return Declined("No profile is for this camera and ISO.")
    return _from_profile(subject, subject.matching_profile, Trust.PRESUMED)


def _file_tag(subject: Subject, _: Tile | None) -> Offer | Declined:
    """The curves in a DNG's NoiseProfile tag."""
    if subject.choice == OWN_NOISE:
        return Declined("Another source was chosen.")
    noise = sensor_noise.from_tag(subject.photo.sensor) if subject.photo.sensor else None
    if not noise:
        return Declined("The file has no NoiseProfile tag, or the camera has smoothed its data.")
    return Offer(noise, "the file’s NoiseProfile tag", Trust.PRESUMED)


def _photo_itself(subject: Subject, _: Tile | None) -> Offer:
    """The noise read from the photo's own pixels. This source never declines."""
    noise, origin = subject.careful_reading, "the photo itself"
    if isinstance(noise, SensorNoise) and noise.smoothing:
        origin += ", smoothed in camera"
    elif subject.counts:
        origin += ", as photon counts"
    return Offer(noise, origin, Trust.MEASURED, is_read_from_the_photo=True)


SOURCES: tuple[Callable[[Subject, Tile | None], Offer | Declined], ...] = (
    _flat_area,
    _merge_record,
    _chosen_profile,
    _batch_profile,
    _matching_profile,
    _file_tag,
    _photo_itself,
)


def noise_of(subject: Subject, flat: Tile | None = None) -> Offer:
    """The subject's noise: the first offer that stands, with cautions about the sources asked.

    `flat` is an area of the subject's picture with no detail, if the user marked one.
    """
    cautions: list[str] = []
    for source in SOURCES:
        answer = source(subject, flat)
        if isinstance(answer, Declined):
            if answer.unexpected:
                cautions.append(answer.reason)
            continue
        fault = "" if answer.trust is Trust.MEASURED else check.fault_of(answer.noise, subject)
        if fault:
            complaint = f"{answer.origin[0].upper()}{answer.origin[1:]} {fault}"
            if answer.trust is Trust.PRESUMED:
                cautions.append(f"{complaint}, so it was not used.")
                continue
            cautions.append(f"{complaint}.")
        noise, record = answer.noise, subject.photo.known_noise
        if isinstance(noise, SensorNoise) and isinstance(record, KnownNoise) and not record.curves:
            noise = noise.with_map(record.map)
        return replace(answer, noise=noise, cautions=tuple(cautions))
    raise AssertionError("The last source always answers.")
