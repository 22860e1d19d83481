"""A user's choice of a method and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from denoise_gui.methods.declaration import Common, Data, GuideImage, Method, Parameter, RawForm
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.settings.guide import Guide
from denoise_gui.settings.local import Local

_FINISHING_THE_DENOISED = "keep_grain", "lens_sharpness"


@dataclass(frozen=True)
class Settings:
    """A method, and the parameters that differ from its defaults. It can key a cache."""

    name: str = "auto"
    changes: tuple[tuple[str, Any], ...] = ()
    local: Local = Local()

    @classmethod
    def checked(cls, name: str, values: Mapping[str, Any], preset: str | None = None) -> Self:
        """Settings from a user's values or text; None is the default. Raises ValueError."""
        if name not in METHODS:
            raise ValueError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
        declared, presets = METHODS[name].declared, METHODS[name].presets
        if preset is not None:
            if preset not in presets:
                raise ValueError(
                    f"{name} has no preset {preset!r}; it has {', '.join(presets) or 'none'}"
                )
            values = {**presets[preset], **values}
        changes = []
        for key, value in sorted(values.items()):
            if key not in declared:
                raise ValueError(f"{name} has no parameter {key!r}; it has {', '.join(declared)}")
            if value is None:
                continue
            if declared[key].kind is GuideImage and not isinstance(value, Guide):
                value = Guide(value)
            value = declared[key].checked(key, value)
            if value != declared[key].default:
                changes.append((key, value))
        return cls(name, tuple(changes))

    @property
    def method(self) -> Method[Any]:
        return METHODS[self.name]

    def __str__(self) -> str:
        return self.described()

    def idle(self, photo: Photo | None = None) -> dict[str, str]:
        """The parameters that would do nothing if they were moved, each with the reason."""
        chosen, declared = self.method.parameters(**dict(self.changes)), self.method.declared
        reasons = self.method.idle(chosen)
        if not chosen.sharpen:
            reasons["sharpen_radius"] = "Raise Sharpen first."
        if not chosen.strength:
            own = (
                key
                for key, one in declared.items()
                if key in _FINISHING_THE_DENOISED or not (one.finishing or key == "strength")
            )
            reasons |= dict.fromkeys(own, "Strength is at 0.")
        if chosen.look != "camera":
            reasons["lens_geometry"] = "It is part of the camera’s look."
        if photo is None:
            return reasons
        if form := self.raw_form(photo):
            reasons |= dict.fromkeys(form.ignores, "This RAW photo has no need of it.")
        for key, one in declared.items():
            if one.for_raw and not photo.sensor:
                reasons[key] = "It is for RAW photos."
            elif one.for_colour and photo.is_grey:
                reasons[key] = "This photo is grey."
        return reasons

    def available(self) -> Self:
        """Itself. Raises ValueError if this computer lacks something that it asks for."""
        for key, value in self.changes:
            if (obstacle := self.method.declared[key].obstacle) and (reason := obstacle(value)):
                raise ValueError(reason)
        return self

    def raw_form(self, photo: Photo) -> RawForm[Any] | None:
        """The method's way with this photo's sensor, if it has one."""
        if photo.sensor is None:
            return None
        has_mosaic = photo.sensor.working.rgb_pattern is not None
        forms = (one for one in self.method.raw_forms if has_mosaic or one.data is not Data.MOSAIC)
        return next(forms, None)

    def described(self, photo: Photo | None = None) -> str:
        """The method, and those of the changes that have an effect."""
        declared, changes, words = self.method.declared, self.changes, [self.method.label]
        for preset in self.method.presets:
            own = self.checked(self.name, {}, preset).changes
            if len(own) > 1 and set(own) <= set(changes):
                changes = tuple(one for one in changes if one not in own)
                words.append(f"as in the {preset.replace('-', ' ')}")
        idle = self.idle(photo)
        words += [declared[key].described(value) for key, value in changes if key not in idle]
        return ", ".join(words)

    @property
    def stored(self) -> dict[str, Any]:
        """The method and its parameters, as a file holds them."""
        values = {key: one.stored() if hasattr(one, "stored") else one for key, one in self.changes}
        return {"method": self.name, "parameters": values}

    def for_any_photo(self) -> Self:
        """Without what belongs to one photo alone."""
        return self.checked(self.name, dict(self.changes) | dict.fromkeys(self.guides))

    @property
    def for_denoising(self) -> Self:
        """What the denoising stage depends on."""
        declared = self.method.declared
        changes = tuple(item for item in self.changes if not declared[item[0]].finishing)
        return replace(self, changes=changes, local=Local(flat=self.local.flat))

    @property
    def common(self) -> Common:
        """The parameters that every method has."""
        return Common(**{key: value for key, value in self.changes if hasattr(Common, key)})

    def value(self, key: str) -> Any:
        """A parameter's, as chosen or by default; None if the method has no such parameter."""
        parameter = self.method.declared.get(key)
        return dict(self.changes).get(key, parameter.default) if parameter else None

    def with_value(self, key: str, value: Any) -> Self:
        return self._here(self.checked(self.name, {**dict(self.changes), key: value}))

    def _here(self, other: Self) -> Self:
        return replace(other, local=self.local)

    def with_method(self, name: str) -> Self:
        """Another method. Only the common parameters mean the same there, so only they stay."""
        shared = {key: value for key, value in self.changes if hasattr(Common, key)}
        return self._here(self.checked(name, shared))

    def with_preset(self, preset: str) -> Self:
        """The method's own parameters as one of its presets has them."""
        common = dict(self.with_method(self.name).changes)
        return self._here(self.checked(self.name, common, preset))

    @property
    def guides(self) -> dict[str, Guide]:
        return {key: value for key, value in self.changes if isinstance(value, Guide)}

    @property
    def _left_to_noise(self) -> dict[str, Parameter]:
        chosen, declared = dict(self.changes), self.method.declared
        return {
            key: one for key, one in declared.items() if one.follows_noise and key not in chosen
        }

    @property
    def follows_noise(self) -> bool:
        """Whether any parameter is left to the measured noise."""
        return bool(self._left_to_noise)

    def resolve(self, measured: NoiseModel) -> Any:
        """The method's parameters, each with a value."""
        chosen = self.method.parameters(**dict(self.changes))
        defaults = self.method.defaults(measured, chosen) if self._left_to_noise else {}
        values = {
            key: one.kind(np.clip(defaults[key], one.minimum, one.maximum))
            for key, one in self._left_to_noise.items()
        }
        return replace(chosen, **values)
