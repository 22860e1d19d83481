"""A user's choice of a method and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from denoise_gui.methods.declaration import Common, Data, GuideImage, Method, Parameter, RawForm
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.guide import Guide
from denoise_gui.settings.local import Local

# Finishing parameters that act on what was denoised, and so do nothing at a Strength of 0.
_FINISHING_THE_DENOISED = "keep_grain", "lens_sharpness"
# The parameters that develop a photo's light, whichever method denoises it.
DEVELOPING = frozenset(field.name for field in fields(Development))


@dataclass(frozen=True)
class Settings:
    """A method's name, and the parameters that differ from its defaults. It can key a cache.

    `changes` holds those parameters as (name, value), sorted by name. `local` holds what belongs to
    one photo: its strokes, its flat area and its source of noise.
    """

    name: str = "auto"
    changes: tuple[tuple[str, Any], ...] = ()
    local: Local = Local()

    @classmethod
    def checked(cls, name: str, values: Mapping[str, Any], preset: str | None = None) -> Self:
        """Settings for the method `name`, from a user's values or text. Raises ValueError.

        A value of None stands for the default. `preset` names one of the method's own presets,
        which supplies what `values` leaves out.
        """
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

    @property
    def _chosen(self) -> Any:
        """An instance of the method's parameter class, with None for what follows the noise."""
        return self.method.parameters(**dict(self.changes))

    def __str__(self) -> str:
        return self.described()

    def idle(self, photo: Photo | None = None) -> dict[str, str]:
        """The parameters that would do nothing if they were moved, each with the reason."""
        chosen = self._chosen
        declared = self.method.declared
        reasons = self.method.idle(chosen)
        if not chosen.sharpen:
            reasons["sharpen_radius"] = "Raise Sharpen first."
        if not chosen.strength:
            for key, parameter in declared.items():
                is_for_denoising = not parameter.finishing and key != "strength"
                if is_for_denoising or key in _FINISHING_THE_DENOISED:
                    reasons[key] = "Strength is at 0."
        if chosen.look != "camera":
            reasons["lens_geometry"] = "It is part of the camera’s look."
        if photo is None:
            return reasons
        if form := self.raw_form(photo):
            reasons |= dict.fromkeys(form.ignores, "This RAW photo has no need of it.")
        for key, parameter in declared.items():
            if parameter.for_raw and not (photo.sensor and photo.camera_raw):
                reasons[key] = "It is for RAW photos."
            elif parameter.for_colour and photo.is_grey:
                reasons[key] = "This photo is grey."
        return reasons

    def available(self) -> Self:
        """Return these settings, or raise ValueError if this computer lacks what they ask for."""
        for key, value in self.changes:
            obstacle = self.method.declared[key].obstacle
            if obstacle and (reason := obstacle(value)):
                raise ValueError(reason)
        self.method.check(self._chosen)
        return self

    def raw_form(self, photo: Photo) -> RawForm[Any] | None:
        """The first of the method's RAW forms that suits the photo's sensor; None if none does."""
        if photo.sensor is None:
            return None
        pattern = photo.sensor.working.rgb_pattern
        for form in self.method.raw_forms:
            has_data = pattern is not None or form.data is not Data.MOSAIC
            if has_data and form.suits(self._chosen, pattern):
                return form
        return None

    def described(self, photo: Photo | None = None) -> str:
        """The method's label and the changes that have an effect, in words for the user."""
        declared, changes = self.method.declared, self.changes
        words = [self.method.label]
        for preset in self.method.presets:
            preset_changes = self.checked(self.name, {}, preset).changes
            if len(preset_changes) > 1 and set(preset_changes) <= set(changes):
                changes = tuple(change for change in changes if change not in preset_changes)
                words.append(f"as in the {preset.replace('-', ' ')}")
        if "file" in dict(changes):  # A model goes by its own name.
            words = [declared["file"].described(self.value("file"))]
            changes = tuple(change for change in changes if change[0] != "file")
        idle = self.idle(photo)
        words += [declared[key].described(value) for key, value in changes if key not in idle]
        return ", ".join(words)

    @property
    def stored(self) -> dict[str, Any]:
        """The method and its parameters, as a file holds them."""
        values = {
            key: value.stored() if hasattr(value, "stored") else value
            for key, value in self.changes
        }
        return {"method": self.name, "parameters": values}

    def for_any_photo(self) -> Self:
        """These settings without what belongs to one photo alone: its guide, and all of `local`."""
        return self.checked(self.name, dict(self.changes) | dict.fromkeys(self.guides))

    @property
    def for_denoising(self) -> Self:
        """These settings with only what the denoising stage depends on."""
        declared = self.method.declared
        changes = tuple((key, value) for key, value in self.changes if not declared[key].finishing)
        return replace(self, changes=changes, local=Local(flat=self.local.flat))

    @property
    def common(self) -> Common:
        """The parameters that every method has."""
        return Common(**{key: value for key, value in self.changes if hasattr(Common, key)})

    def value(self, key: str) -> Any:
        """A parameter's value, as chosen or by default; None if the method lacks the parameter."""
        parameter = self.method.declared.get(key)
        return dict(self.changes).get(key, parameter.default) if parameter else None

    def with_value(self, key: str, value: Any) -> Self:
        """These settings with one parameter changed; None resets it. Raises ValueError."""
        return self._with_same_local(self.checked(self.name, {**dict(self.changes), key: value}))

    def _with_same_local(self, other: Self) -> Self:
        return replace(other, local=self.local)

    def on_the_photo_of(self, other: "Settings") -> Self:
        """This method and its parameters, with the development and all of `local` from `other`."""
        changes = [change for change in self.changes if change[0] not in DEVELOPING]
        changes += [change for change in other.changes if change[0] in DEVELOPING]
        changes.sort(key=lambda change: change[0])
        return replace(self, changes=tuple(changes), local=other.local)

    def with_method(self, name: str) -> Self:
        """Settings for another method. Only the common parameters, which mean the same, stay."""
        shared = {key: value for key, value in self.changes if hasattr(Common, key)}
        return self._with_same_local(self.checked(name, shared))

    def by_default(self) -> Self:
        """This method with its defaults and nothing local. A user's model stays."""
        return self.checked(self.name, {"file": self.value("file")} if self.value("file") else {})

    def with_preset(self, preset: str) -> Self:
        """These settings with the method's own parameters taken from one of its presets."""
        common = dict(self.with_method(self.name).changes)
        return self._with_same_local(self.checked(self.name, common, preset))

    @property
    def guides(self) -> dict[str, Guide]:
        """The guide images among the changes, by their parameters' names."""
        return {key: value for key, value in self.changes if isinstance(value, Guide)}

    @property
    def _left_to_noise(self) -> dict[str, Parameter]:
        """The parameters that follow the noise and that the user has not set, by name."""
        chosen, declared = dict(self.changes), self.method.declared
        return {
            key: parameter
            for key, parameter in declared.items()
            if parameter.follows_noise and key not in chosen
        }

    @property
    def follows_noise(self) -> bool:
        """Whether any parameter is left to the measured noise."""
        return bool(self._left_to_noise)

    def resolve(self, measured: NoiseModel) -> Any:
        """An instance of the method's parameter class, with those left to the noise filled in."""
        chosen = self._chosen
        defaults = self.method.defaults(measured, chosen) if self._left_to_noise else {}
        values = {
            key: parameter.kind(np.clip(defaults[key], parameter.minimum, parameter.maximum))
            for key, parameter in self._left_to_noise.items()
        }
        return replace(chosen, **values)
