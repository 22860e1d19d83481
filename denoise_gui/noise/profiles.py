"""Noise profiles: their file format, the user's collection, and matching one to a photo."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from denoise_gui._files import replacing
from denoise_gui._resources import resource
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.photo.raw.sensor import Camera

VERSION = 1


class ProfileError(ValueError):
    """The message names the file and the cause."""


@dataclass(frozen=True)
class Profile:
    name: str
    camera: Camera
    curve: NoiseCurve  # of all colours together
    colours: dict[str, NoiseCurve] = field(default_factory=dict)  # by letter
    levels: tuple[float, float] | None = None  # black and white in linear TIFF or PNG, on 0..1
    path: Path | None = field(default=None, compare=False)

    def curve_of(self, letter: str) -> NoiseCurve:
        return self.colours.get(letter, self.curve)

    def to_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "name": self.name,
            **vars(self.camera),
            **self.curve._asdict(),
            "colours": {letter: curve._asdict() for letter, curve in self.colours.items()},
            "levels": self.levels,
        }

    def save(self, path: Path) -> None:
        """It replaces another profile, but no other kind of file, such as a photo."""
        try:
            if path.exists() and path.stat().st_size:
                load(path)
        except (ProfileError, OSError):
            raise ProfileError(f"Cannot save {path}: it exists, and is not a profile.") from None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(json.dumps(self.to_json(), indent=2).encode() + b"\n")
        except OSError as error:
            raise ProfileError(f"Cannot save {path}: {error.strerror}.") from error


def _field(data: Any, key: str, kind: Any, most: float | None = None) -> Any:
    value = data.get(key) if isinstance(data, dict) else None
    if not isinstance(value, kind) or isinstance(value, bool):
        raise ValueError(f'"{key}" is missing, or is not of the right kind')
    if most is not None and not 0 <= value <= most:
        raise ValueError(f'"{key}" must be from 0 to {most:g}, not {value}')
    return value


def _curve(data: Any) -> NoiseCurve:
    return NoiseCurve(*(float(_field(data, key, int | float, 1)) for key in NoiseCurve._fields))


def load(path: Path) -> Profile:
    try:
        data = json.loads(path.read_bytes())
        if _field(data, "version", int) > VERSION:
            raise ValueError("it is from a newer release")
        levels = data.get("levels")
        if levels is not None:
            black, white = map(float, _field(data, "levels", list))
            if not 0 <= black < white < math.inf:
                raise ValueError('"levels" must be a black level and a higher white level')
            levels = black, white
        camera = Camera(
            _field(data, "make", str), _field(data, "model", str), _field(data, "iso", int, 1e8)
        )
        colours = {key: _curve(one) for key, one in _field(data, "colours", dict).items()}
        return Profile(_field(data, "name", str), camera, _curve(data), colours, levels, path)
    except OSError as error:
        raise ProfileError(f"Cannot open the profile {path}: {error.strerror}.") from error
    except (ValueError, TypeError) as error:
        raise ProfileError(f"Cannot open the profile {path}: {error}.") from error


def camera_key(camera: Camera) -> str:
    """Equal for spellings of one camera, such as "NIKON CORPORATION NIKON D70" and "Nikon D70"."""
    brand = "".join(camera.make.casefold().split()[:1])
    return re.sub(r"\W", "", brand + camera.model.casefold().removeprefix(brand))


def _between(low: Profile, high: Profile, camera: Camera) -> Profile:
    """Shot noise grows with the gain and read noise with its square, and so do the two terms."""
    first, last = low.camera.iso, high.camera.iso

    def mixed(one: NoiseCurve, other: NoiseCurve) -> NoiseCurve:
        shares = ((camera.iso**n - first**n) / (last**n - first**n) for n in (1, 2))
        return NoiseCurve(*(a + s * (b - a) for a, b, s in zip(one, other, shares, strict=True)))

    letters = sorted({*low.colours, *high.colours})
    colours = {letter: mixed(low.curve_of(letter), high.curve_of(letter)) for letter in letters}
    return Profile(f"between ISO {first} and {last}", camera, mixed(low.curve, high.curve), colours)


class Library:
    """The user's profiles, newest first, then the built-in ones. `problems` names bad files."""

    def __init__(self) -> None:
        self.folder = platformdirs.user_data_path("denoise-gui", False) / "profiles"
        self.profiles: list[Profile] = []
        self.problems: list[str] = []
        own = sorted(self.folder.glob("*.json"), key=lambda path: -path.lstat().st_mtime_ns)
        for path in (*own, *sorted(resource("profiles").glob("*.json"))):
            try:
                self.profiles.append(load(path))
            except ProfileError as error:
                self.problems.append(str(error))

    def is_own(self, profile: Profile) -> bool:
        return profile.path is not None and profile.path.parent == self.folder

    def add(self, profile: Profile) -> Path:
        """Store a profile under a file name that is free."""
        stem = re.sub(r"\W+", "-", profile.name).strip("-")[:60] or "profile"
        number = 1
        while (path := self.folder / f"{stem}-{number}.json").exists():
            number += 1
        profile.save(path)
        return path

    def find(self, name_or_path: str) -> Profile:
        named = [one for one in self.profiles if one.name.casefold() == name_or_path.casefold()]
        return named[0] if named and not Path(name_or_path).is_file() else load(Path(name_or_path))

    def match(self, camera: Camera) -> Profile | None:
        """The camera's profile at this ISO, or one interpolated between the nearest two."""
        key = camera_key(camera)
        by_iso = {
            one.camera.iso: one
            for one in reversed(self.profiles)
            if key and camera_key(one.camera) == key and one.levels is None
        }
        if camera.iso in by_iso:
            return by_iso[camera.iso]
        lower, higher = (
            [i for i in by_iso if 0 < i < camera.iso],
            [i for i in by_iso if i > camera.iso],
        )
        return (
            _between(by_iso[max(lower)], by_iso[min(higher)], camera) if lower and higher else None
        )
