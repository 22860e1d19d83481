"""All methods by name, and a user's choice of one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from denoise_gui.methods import auto
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.noise.model import NoiseModel

_ALL: list[Method[Any]] = [
    auto.METHOD,
    bm3d.METHOD,
]
METHODS = {method.name: method for method in _ALL}


@dataclass(frozen=True)
class Settings:
    """A method, and the parameters that differ from its defaults. It can key a cache."""

    name: str = "auto"
    changes: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def checked(cls, name: str, values: Mapping[str, Any]) -> Self:
        """Settings from a user's values or text; None is the default. Raises ValueError."""
        if name not in METHODS:
            raise ValueError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
        declared = METHODS[name].declared
        changes = []
        for key, value in sorted(values.items()):
            if key not in declared:
                raise ValueError(f"{name} has no parameter {key!r}; it has {', '.join(declared)}")
            if value is None:
                continue
            value = declared[key].checked(key, value)
            if value != declared[key].default:
                changes.append((key, value))
        return cls(name, tuple(changes))

    @property
    def method(self) -> Method[Any]:
        return METHODS[self.name]

    def with_value(self, key: str, value: Any) -> Self:
        return self.checked(self.name, {**dict(self.changes), key: value})

    def with_method(self, name: str) -> Self:
        """Another method. Only the common parameters mean the same there, so only they stay."""
        shared = {key: value for key, value in self.changes if hasattr(Common, key)}
        return self.checked(name, shared)

    def resolve(self, measured: NoiseModel) -> tuple[Any, NoiseModel]:
        """Every parameter's value for this noise, and the noise that the method is to remove."""
        chosen = dict(self.changes)
        common = self.method.parameters(**chosen)
        noise = measured.scaled(common.strength, common.strength * common.colour_noise)
        return self.method.parameters(**{**self.method.defaults(noise), **chosen}), noise
