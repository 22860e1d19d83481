"""Recipes: named choices of where and how to export."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from denoise_gui._base.stored import Store, field
from denoise_gui.batches import destinations
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.writing import Encoding

CLASHES = destinations.NUMBER, destinations.SKIP, destinations.REPLACE
LEAST_LONG_SIDE, MOST_LONG_SIDE = 16, 65_500  # pixels


@dataclass(frozen=True)
class Recipe:
    """Where and how photos are exported."""

    name: str = ""
    folder: str = ""  # empty for a folder "denoised" beside the photos
    pattern: str = "{name}"
    suffix: str = ""  # empty for each original's own
    clash: str = destinations.NUMBER  # what to do where a name is taken
    encoding: Encoding = Encoding()
    open_in_editor: bool = False


def switch_in(data: Any, key: str) -> bool:
    """The true or false under `key` in a JSON object. Raises ValueError."""
    if not isinstance(data.get(key), bool):
        raise ValueError(f'"{key}" must be true or false')
    return data[key]


def clash_in(data: Any) -> str:
    """The rule for taken names under "clash" in a JSON object. Raises ValueError."""
    if (clash := field(data, "clash", str)) not in CLASHES:
        raise ValueError(f'"clash" must be one of {", ".join(CLASHES)}')
    return clash


def encoding_in(data: Any) -> Encoding:
    """The Encoding under "encoding" in a JSON object, for all pages. Raises ValueError."""
    options = field(data, "encoding", dict)
    encoding = Encoding(
        field(options, "depth", int | None),
        field(options, "quality", int),
        switch_in(options, "gps"),
        field(options, "dng", str | None),
        field(options, "long_side", int | None),
        switch_in(options, "keep_date"),
        switch_in({"as_framed": True} | options, "as_framed"),
    )
    if not 1 <= encoding.quality <= 100:
        raise ValueError('"quality" must be from 1 to 100')
    if encoding.dng not in (None, *dng.KINDS):
        raise ValueError(f'"dng" must be one of {", ".join(dng.KINDS)}')
    side = encoding.long_side
    if side is not None and not LEAST_LONG_SIDE <= side <= MOST_LONG_SIDE:
        raise ValueError(f'"long_side" must be from {LEAST_LONG_SIDE} to {MOST_LONG_SIDE}')
    return encoding


def _parse(data: Any, path: Path) -> tuple[Recipe, Path]:
    name, folder, pattern, suffix = (
        field(data, key, str) for key in ("name", "folder", "pattern", "suffix")
    )
    if suffix and suffix not in formats.SUFFIXES:
        raise ValueError(f"no format has the suffix {suffix}")
    options = clash_in(data), encoding_in(data), switch_in(data, "open_in_editor")
    return Recipe(name, folder, pattern, suffix, *options), path


STORE = Store("recipe", 1, _parse)


def load_all() -> tuple[list[Recipe], list[str]]:
    """The user's recipes in the order of their names, and a message for each unreadable one."""
    loaded, problems = STORE.load_all()
    recipes = [recipe for recipe, _ in loaded]
    return sorted(recipes, key=lambda recipe: recipe.name.casefold()), problems


def file_of(name: str) -> Path | None:
    """The file of the recipe with this name, in upper or lower case; None if there is none."""
    loaded, _ = STORE.load_all()
    paths = (path for recipe, path in loaded if recipe.name.casefold() == name.casefold())
    return next(paths, None)


def save(recipe: Recipe) -> None:
    """Store a recipe, in place of any that has its name. Raises StoredError."""
    data = asdict(recipe)
    del data["encoding"]["all_pages"]  # An export takes them all.
    STORE.save(file_of(recipe.name) or STORE.free_path(recipe.name), data)
