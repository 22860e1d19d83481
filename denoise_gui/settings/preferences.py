"""What the window remembers between starts, as versioned JSON."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import platformdirs

from denoise_gui._base.files import replacing
from denoise_gui._base.stored import read_text
from denoise_gui._base.threads import MAX_THREADS
from denoise_gui.photo.quality import DEFAULT_QUALITY

VERSION = 1
VIEWS = ("result", "wipe", "side-by-side")
OWN_FORMAT = "own"  # in place of a suffix: each original's format
_MOST_RECENT = 10


@dataclass
class Preferences:
    """The values that are remembered. Each field's name is its key in the file."""

    recent: list[str] = field(default_factory=list)
    view: str = "wipe"
    quality: int = DEFAULT_QUALITY
    geometry: str = ""  # Qt's own, in base64
    layout: str = ""  # of the panels, likewise
    gps: bool = True  # whether saving keeps it
    keep_dates: bool = False
    loupe: bool = True
    format: str = ""  # the suffix last saved with, unless that was the photo's own
    save_folder: str = ""  # likewise, unless that was the photo's own
    export_folder: str = ""
    editor: str = ""  # the program that results can be opened in
    open_in_editor: bool = False
    threads: int = 0  # at most; 0 for one on each core
    gpu: bool = True  # whether one is used where it is faster
    monitor_profile: str = ""  # a colour space's name or a file, in place of the system's
    export_format: str = ""  # the suffix last exported with, or OWN_FORMAT

    def remember(self, path: Path) -> None:
        """Put a path first among the recent ones."""
        others = [name for name in self.recent if name != str(path)]
        self.recent = [str(path), *others][:_MOST_RECENT]


def _checked(data: Any) -> Preferences:
    """Preferences from a JSON object, less unknown keys. Raises ValueError for a wrong value."""
    names = {declared.name for declared in fields(Preferences)}
    preferences = Preferences(**{key: value for key, value in data.items() if key in names})
    checks = {
        name: type(getattr(preferences, name)) is type(default)
        for name, default in asdict(Preferences()).items()
    }
    if all(checks.values()):
        checks = {
            "recent": all(isinstance(name, str) for name in preferences.recent),
            "view": preferences.view in VIEWS,
            "quality": 1 <= preferences.quality <= 100,
            "threads": 0 <= preferences.threads <= MAX_THREADS,
            "geometry": preferences.geometry.isascii(),
            "layout": preferences.layout.isascii(),
        }
    if wrong := [name for name, passed in checks.items() if not passed]:
        raise ValueError(f"{wrong[0]} has a wrong value")
    return preferences


class PreferenceFile:
    """The preferences' file, read at once into `values`.

    A file that cannot be read whole is never written over: `problem` then says why.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or platformdirs.user_config_path("denoise-gui", False) / "settings.json"
        self.values = Preferences()
        self.problem = ""
        try:
            data = json.loads(read_text(self.path))
            if not isinstance(data, dict) or not isinstance(data.get("version"), int):
                raise ValueError("it has no version")
            if data["version"] > VERSION:
                raise ValueError("it is from a newer release")
            self.values = _checked(data)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError) as error:
            self.problem = (
                f"The settings in {self.path} cannot be used ({error}). The defaults apply, and "
                "nothing is remembered until that file is mended or removed."
            )

    def save(self) -> None:
        """Write `values` to the file, unless there is a `problem` with it. Raises OSError."""
        if not self.problem:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as file:
                file.write(
                    json.dumps({"version": VERSION, **asdict(self.values)}, indent=2).encode()
                )
