"""`denoise-cli run`."""

import argparse
import json
import os
import threading
from pathlib import Path

from denoise_gui.cli.output import UsageError, progress_bar, say, usage_errors
from denoise_gui.engine import destinations, listing
from denoise_gui.engine.batch import FAILED, SKIPPED, WRITTEN, Batch, Task
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.writing import DEFAULT_QUALITY, Encoding
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings


def _settings(arguments: argparse.Namespace) -> Settings:
    values = {}
    for assignment in arguments.set:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise UsageError(f"--set takes KEY=VALUE, not {assignment!r}")
        values[key.strip().replace("-", "_")] = value.strip()
    with usage_errors():
        return presets.choose(arguments.method, arguments.preset, values)


def _is_folder(output: str, several: bool) -> bool:
    path = Path(output)
    if os.path.isdir(output) or output.endswith(("/", os.sep)):  # noqa: PTH112
        return True
    if formats.by_suffix(path) and several:
        raise UsageError(f"several photos need a folder to go to, not the file {output}")
    if not formats.by_suffix(path) and path.suffix and not several:
        raise UsageError(f"{output} must be a folder, or end in {', '.join(formats.SUFFIXES)}")
    return not formats.by_suffix(path)


def _tasks(arguments: argparse.Namespace, settings: Settings) -> list[Task]:
    """With one that has failed already for each folder that cannot be listed."""
    output, inputs = Path(arguments.output), listing.expanded(arguments.inputs)
    tasks: list[Task] = []

    def fail(folder: Path, error: PhotoError) -> None:
        tasks.append(Task(folder, output, settings, FAILED, error=str(error)))

    for given in inputs:
        try:
            found = (
                listing.photos_under(given, output, fail)
                if arguments.recursive
                else listing.photos_in(given)
            )
            tasks += [Task(source, output, settings) for source in found]
        except PhotoError as error:
            fail(given, error)
    suffix = arguments.format and f".{arguments.format.lower().lstrip('.')}"
    if suffix and suffix not in formats.SUFFIXES:
        raise UsageError(f"--format must be one of {', '.join(formats.SUFFIXES).replace('.', '')}")
    if _is_folder(arguments.output, several=len(tasks) > 1):
        root = listing.common_folder(inputs) if arguments.recursive else None
        with usage_errors():
            sources, pattern = [task.source for task in tasks], arguments.name or "{name}"
            targets = destinations.targets_for(sources, output, pattern, suffix, root)
        for task, target in zip(tasks, targets, strict=True):
            task.target = target
    elif suffix or arguments.name:
        raise UsageError(f"--format and --name are for a folder, and {output} is a file's name")
    return tasks


def _tell(task: Task, as_json: bool) -> None:
    for note in task.notes:
        say(f"{task.source}: {note}")
    if task.status != WRITTEN:
        say(task.error or f"Skipped {task.source}: {task.target} is already there.")
    elif not as_json:
        print(task.target, flush=True)


def execute(arguments: argparse.Namespace) -> int:
    settings = _settings(arguments)
    profile = Library().find(arguments.profile) if arguments.profile else None
    quality = DEFAULT_QUALITY if arguments.quality is None else arguments.quality
    if not 1 <= quality <= 100:
        raise UsageError(f"--quality must be from 1 to 100, not {quality}")
    tasks, telling = _tasks(arguments, settings), threading.Lock()
    for task in tasks:
        if task.finished:
            _tell(task, arguments.json)
    waiting = [task for task in tasks if not task.finished]
    clash = destinations.REPLACE if arguments.overwrite else destinations.REFUSE
    batch = Batch(
        waiting,
        Encoding(
            arguments.depth,
            quality,
            gps=not arguments.no_gps,
            dng=arguments.dng,
            keep_date=arguments.keep_dates,
        ),
        destinations.SKIP if arguments.skip_existing else clash,
        profile,
    )
    with progress_bar(tasks[0].source.name if len(tasks) == 1 else f"{len(tasks)} photos") as show:

        def report(task: Task) -> None:
            with telling:
                show(sum(one.progress for one in waiting) / len(waiting))
                if task.finished:
                    _tell(task, arguments.json)

        batch.run(report)
    counts = {key: sum(task.status == key for task in tasks) for key in (WRITTEN, SKIPPED, FAILED)}
    if arguments.json:
        files = [
            {
                "input": str(task.source),
                "output": None if task.status == FAILED else str(task.target),
                "status": task.status,
                "error": task.error or None,
                "notes": task.notes,
            }
            for task in tasks
        ]
        print(json.dumps(counts | {"files": files}, indent=2))
    elif len(tasks) > 1:
        say(", ".join(f"{count} {key}" for key, count in counts.items() if count) + ".")
    return int(counts[FAILED] > 0)
