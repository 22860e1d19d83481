"""What is remembered of one photo, and its form as JSON."""

import functools
import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui._base.stored import field
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import MORE, Local, Stroke

_FARTHEST = 1e7  # pixels: a stored stroke's coordinates and radius may not go beyond this


def _stroke(data: Any) -> Stroke:
    """A stroke from its JSON. Raises ValueError."""
    points = np.array(field(data, "points", list), float)
    radius = float(field(data, "radius", int | float, _FARTHEST))
    factor = float(field(data, "factor", int | float, MORE))
    opacity = float(field(data, "opacity", int | float, 1))
    if points.shape[1:] != (2,) or not (np.abs(points) < _FARTHEST).all() or not radius:
        raise ValueError("a stroke needs a radius, and points that are pairs of numbers")
    return Stroke(tuple(map(tuple, points.tolist())), radius, factor, opacity)


@dataclass(frozen=True)
class Edit:
    """A photo's settings, whether it was exported with them, and how to recognise its file."""

    settings: Settings = Settings()
    exported: str = ""  # the `digest` of the settings that it was last saved with
    fingerprint: str = ""  # of the file's end
    guide: str = ""  # a path: the image is read only when the photo is
    middle: str = ""  # the fingerprint of the file's middle
    photo: str = ""  # the file's path when this was stored

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """The edit that `to_json` gave. Raises ValueError."""
        values = dict(field(data, "parameters", dict))
        flat = field(data, "flat", list | None)
        guide = str(values.pop("guide", None) or "")
        if flat is not None and not (len(flat) == 4 and all(type(edge) is int for edge in flat)):
            raise ValueError('"flat" must be four whole numbers')
        strokes = tuple(map(_stroke, field(data, "strokes", list)))
        noise = field(data, "noise", str | None) or ""
        local = Local(strokes, Tile(*flat) if flat else None, noise)
        return cls(
            replace(Settings.checked(field(data, "method", str), values), local=local),
            field(data, "exported", str),
            field(data, "fingerprint", str),
            guide,
            field(data, "middle", str | None) or "",
            field(data, "photo", str | None) or "",
        )

    def to_json(self) -> dict[str, Any]:
        """All of this edit as a JSON object, which begins with what recognises the file."""
        about = {"photo": self.photo, "fingerprint": self.fingerprint, "middle": self.middle}
        return about | {"exported": self.exported} | self._settings_as_json()

    def _settings_as_json(self) -> dict[str, Any]:
        """The settings, with the guide's path, the strokes and the flat area."""
        stored, local = self.settings.stored, self.settings.local
        if self.guide:
            stored["parameters"]["guide"] = self.guide
        if local.noise:
            stored["noise"] = local.noise
        strokes = [asdict(stroke) for stroke in local.strokes]
        return stored | {"strokes": strokes, "flat": local.flat}

    @property
    def is_adjusted(self) -> bool:
        return self.settings != Settings()

    @property
    def is_exported(self) -> bool:
        return bool(self.exported) and self.exported == self.digest

    @functools.cached_property
    def digest(self) -> str:
        """A short hash of the settings, which is the same from one start to the next."""
        text = json.dumps(self._settings_as_json(), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def with_guide_read(self) -> Self:
        """This edit with the image at `guide` read into its settings. Raises PhotoError."""
        if not self.guide:
            return self
        return replace(self, settings=self.settings.with_value("guide", self.guide), guide="")
