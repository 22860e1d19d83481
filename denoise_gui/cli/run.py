"""`denoise-cli run`."""

import argparse
import os
from pathlib import Path

from denoise_gui.cli.output import UsageError, progress_bar, say
from denoise_gui.engine.batch import Batch, photos_in
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.profiles import Library, ProfileError
from denoise_gui.photo import formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.writing import DEFAULT_QUALITY


def _settings(method: str, assignments: list[str], preset: str | None) -> Settings:
    values = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise UsageError(f"--set takes KEY=VALUE, not {assignment!r}")
        values[key.strip().replace("-", "_")] = value.strip()
    try:
        return Settings.checked(method, values, preset)
    except PhotoError:  # An unreadable guide is a failed file, not wrong usage.
        raise
    except ValueError as error:
        raise UsageError(error) from None


def _is_folder(output: str, several: bool) -> bool:
    path = Path(output)
    if os.path.isdir(output) or output.endswith(("/", os.sep)):  # noqa: PTH112
        return True
    if formats.by_suffix(path) and several:
        raise UsageError(f"several photos need a folder to go to, not the file {output}")
    if not formats.by_suffix(path) and path.suffix and not several:
        raise UsageError(f"{output} must be a folder, or end in {', '.join(formats.SUFFIXES)}")
    return not formats.by_suffix(path)


def _name_in_folder(source: Path) -> str:
    return f"{source.stem}.tif" if formats.looks_raw(source) else source.name


def execute(arguments: argparse.Namespace) -> int:
    try:
        settings = _settings(arguments.method, arguments.set, arguments.preset)
        profile = Library().find(arguments.profile) if arguments.profile else None
    except (PhotoError, ProfileError) as error:
        say(str(error))
        return 1
    quality = DEFAULT_QUALITY if arguments.quality is None else arguments.quality
    if not 1 <= quality <= 100:
        raise UsageError(f"--quality must be from 1 to 100, not {quality}")
    output = Path(arguments.output)
    into_folder = _is_folder(arguments.output, several=len(arguments.inputs) > 1)
    sources, failed = [], False
    for given in arguments.inputs:
        try:
            sources += photos_in(given)
        except PhotoError as error:
            say(str(error))
            failed = True
    into_folder = into_folder or _is_folder(arguments.output, several=len(sources) > 1)

    batch = Batch(sources, settings, arguments.depth, quality, arguments.overwrite, profile)
    for number, source in enumerate(sources, 1):
        target = output / _name_in_folder(source) if into_folder else output
        try:
            with progress_bar(f"{source.name} ({number} of {len(sources)})") as report:
                notes = batch.process(source, target, report)
        except PhotoError as error:
            say(str(error))
            failed = True
            continue
        for note in notes:
            say(f"{source}: {note}")
        print(target, flush=True)
    return int(failed)
