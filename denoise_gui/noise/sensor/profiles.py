"""Noise profiles: their file format, the user's collection, and matching one to a photo."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from denoise_gui._base.resources import resource
from denoise_gui._base.stored import Store
from denoise_gui._base.stored import field as _field
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.photo.raw.sensor import Camera


@dataclass(frozen=True)
class Profile:
    """A camera's noise curves at one ISO. `path` is the file that it was read from, if any."""

    name: str
    camera: Camera
    curve: NoiseCurve  # of all colours together
    colours: dict[str, NoiseCurve] = field(default_factory=dict)  # by letter
    levels: tuple[float, float] | None = None  # black and white in linear TIFF or PNG, on 0..1
    path: Path | None = field(default=None, compare=False)

    def curve_of(self, letter: str) -> NoiseCurve:
        """The curve of the colour with this letter, or else that of all colours together."""
        return self.colours.get(letter, self.curve)

    @property
    def curve_on_stored_values(self) -> NoiseCurve:
        """The curve for a file's values on 0..1, in which black and white lie at `levels`."""
        black, white = self.levels or (0, 1)
        slope = self.curve.slope * (white - black)
        return NoiseCurve(
            slope, max(0, self.curve.intercept * (white - black) ** 2 - slope * black)
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "version": STORE.version,
            "name": self.name,
            **vars(self.camera),
            **self.curve._asdict(),
            "colours": {letter: curve._asdict() for letter, curve in self.colours.items()},
            "levels": self.levels,
        }

    def save(self, path: Path) -> None:
        STORE.save(path, self.to_json())


def _curve(data: Any) -> NoiseCurve:
    """The curve in a JSON object. Raises ValueError unless both its terms are from 0 to 1."""
    return NoiseCurve(*(float(_field(data, key, int | float, 1)) for key in NoiseCurve._fields))


def _parse(data: Any, path: Path) -> Profile:
    """The profile in a JSON object, which was read from `path`."""
    levels = data.get("levels")
    if levels is not None:
        black, white = map(float, _field(data, "levels", list))
        if not 0 <= black < white < math.inf:
            raise ValueError('"levels" must be a black level and a higher white level')
        levels = black, white
    camera = Camera(
        _field(data, "make", str), _field(data, "model", str), _field(data, "iso", int, 1e8)
    )
    colours = {key: _curve(entry) for key, entry in _field(data, "colours", dict).items()}
    return Profile(_field(data, "name", str), camera, _curve(data), colours, levels, path)


STORE = Store("profile", 1, _parse)
load = STORE.load


def camera_key(camera: Camera) -> str:
    """A text that is equal for all spellings of one camera's make and model.

    An example is "NIKON CORPORATION NIKON D70" and "Nikon D70".
    """
    brand = "".join(camera.make.casefold().split()[:1])
    return re.sub(r"\W", "", brand + camera.model.casefold().removeprefix(brand))


def _between(low: Profile, high: Profile, camera: Camera) -> Profile:
    """A profile for the camera's ISO, interpolated between those of a lower and a higher one.

    Shot noise grows with the gain and read noise with its square, and so do the two terms.
    """
    first, last = low.camera.iso, high.camera.iso

    def mixed(lower: NoiseCurve, higher: NoiseCurve) -> NoiseCurve:
        slope_share = (camera.iso - first) / (last - first)
        intercept_share = (camera.iso**2 - first**2) / (last**2 - first**2)
        return NoiseCurve(
            lower.slope + slope_share * (higher.slope - lower.slope),
            lower.intercept + intercept_share * (higher.intercept - lower.intercept),
        )

    letters = sorted({*low.colours, *high.colours})
    colours = {letter: mixed(low.curve_of(letter), high.curve_of(letter)) for letter in letters}
    return Profile(f"between ISO {first} and {last}", camera, mixed(low.curve, high.curve), colours)


class Library:
    """The user's profiles, newest first, then the built-in ones. `problems` names bad files."""

    def __init__(self) -> None:
        self.profiles, self.problems = STORE.load_all(*sorted(resource("profiles").glob("*.json")))

    def is_own(self, profile: Profile) -> bool:
        """Whether the profile is in the user's collection, and not built in or from elsewhere."""
        return profile.path is not None and profile.path.parent == STORE.folder

    def add(self, profile: Profile) -> Path:
        """Store a profile under a file name that is free, and return its path."""
        path = STORE.free_path(profile.name)
        profile.save(path)
        return path

    def find(self, name_or_path: str) -> Profile:
        """The profile in the file at this path, or else the first of this name, in any case.

        Raises StoredError if there is neither, or if the file is not a profile.
        """
        name = name_or_path.casefold()
        named = [profile for profile in self.profiles if profile.name.casefold() == name]
        if named and not Path(name_or_path).is_file():
            return named[0]
        return load(Path(name_or_path))

    def match(self, camera: Camera) -> Profile | None:
        """The camera's RAW profile at its ISO, or one interpolated between the nearest two.

        It is None if there is none at that ISO, and none on one side of it.
        """
        key = camera_key(camera)
        by_iso = {
            profile.camera.iso: profile
            for profile in reversed(self.profiles)
            if key and camera_key(profile.camera) == key and profile.levels is None
        }
        if camera.iso in by_iso:
            return by_iso[camera.iso]
        lower = [iso for iso in by_iso if 0 < iso < camera.iso]
        higher = [iso for iso in by_iso if iso > camera.iso]
        if lower and higher:
            return _between(by_iso[max(lower)], by_iso[min(higher)], camera)
        return None
