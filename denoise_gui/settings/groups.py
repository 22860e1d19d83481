"""Copying some groups of settings from one photo to others."""

from dataclasses import dataclass, replace

from denoise_gui.methods.declaration import Common, Group
from denoise_gui.settings.chosen import Settings


@dataclass(frozen=True)
class CopiedSettings:
    """The `groups` of one photo's `settings`, to be pasted. The method goes with Group.NOISE."""

    settings: Settings
    groups: frozenset[Group]
    from_raw: bool

    def pasted_on(self, target: Settings, is_raw: bool) -> Settings:
        """A photo's settings, with the copied groups in place of its own.

        It keeps its strokes, its flat area and its guide. What is for RAW passes only from one RAW
        photo to another.
        """
        name = self.settings.name if Group.NOISE in self.groups else target.name
        values = {}
        for key, parameter in Settings(name).method.declared.items():
            is_copied = parameter.group in self.groups and key in self.settings.method.declared
            applies = (self.from_raw and is_raw) or not parameter.for_raw
            is_guide = key in self.settings.guides or key in target.guides
            if is_copied and applies and not is_guide:
                if name == self.settings.name or hasattr(Common, key):
                    values[key] = self.settings.value(key)
            elif name == target.name or hasattr(Common, key):
                values[key] = target.value(key)
        return replace(Settings.checked(name, values), local=target.local)
