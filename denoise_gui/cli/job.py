"""What `run` and `stack` share: the settings, the outputs, the batch and its report."""

import argparse
import json
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from denoise_gui.batches import destinations, listing
from denoise_gui.batches.batch import FAILED, SKIPPED, WRITTEN, Batch, Task, originals_of
from denoise_gui.cli.output import UsageError, parsed_values, progress_bar, say, usage_errors
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Photo
from denoise_gui.photo.quality import DEFAULT_QUALITY
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings


def photos_among(inputs: list[Path]) -> list[Path]:
    """The photos that some files, folders and wildcards stand for. Raises PhotoError."""
    return [photo for path in listing.expanded(inputs) for photo in listing.photos_in(path)]


def _settings(arguments: argparse.Namespace) -> Settings:
    """The settings that --method, --preset and --set ask for. Raises UsageError."""
    values = parsed_values(arguments.set)
    with usage_errors():
        return presets.choose(arguments.method, arguments.preset, values)


def _is_folder(output: str, several: bool) -> bool:
    """Whether --output names a folder rather than a file, for one photo or for `several`.

    Raises UsageError if it can be neither.
    """
    path = Path(output)
    if os.path.isdir(output) or output.endswith(("/", os.sep)):  # noqa: PTH112
        return True
    if formats.by_suffix(path) and several:
        raise UsageError(f"several photos need a folder to go to, not the file {output}")
    if not formats.by_suffix(path) and path.suffix and not several:
        raise UsageError(f"{output} must be a folder, or end in {', '.join(formats.SUFFIXES)}")
    return not formats.by_suffix(path)


def _tell(task: Task, as_json: bool) -> None:
    """Say a finished task's notes and any failure. Print the file written, unless JSON follows."""
    for note in task.notes:
        say(f"{task.source}: {note}")
    if task.status != WRITTEN:
        say(task.error or f"Skipped {task.source}: {task.target} is already there.")
    elif not as_json:
        print(task.target, flush=True)


class Job:
    """The checked options of `run` or `stack`, and the steps of denoising and saving by them.

    Raises UsageError, and PhotoError or StoredError for a file that the options name.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self.settings = arguments, _settings(arguments)
        self.profile = Library().find(arguments.profile) if arguments.profile else None
        quality = DEFAULT_QUALITY if arguments.quality is None else arguments.quality
        if not 1 <= quality <= 100:
            raise UsageError(f"--quality must be from 1 to 100, not {quality}")
        self._encoding = Encoding(
            arguments.depth,
            quality,
            not arguments.no_gps,
            arguments.dng,
            keep_date=arguments.keep_dates,
            as_framed=not arguments.whole_frame,
        )
        self._suffix = arguments.format and f".{arguments.format.lower().lstrip('.')}"
        if self._suffix and self._suffix not in formats.SUFFIXES:
            raise UsageError(
                f"--format must be one of {', '.join(formats.SUFFIXES).replace('.', '')}"
            )
        if arguments.skip_existing:
            self.clash = destinations.SKIP
        elif arguments.overwrite:
            self.clash = destinations.REPLACE
        else:
            self.clash = destinations.REFUSE
        self.corrections = Corrections(photos_among(arguments.dark), photos_among(arguments.flat))

    def targets(
        self,
        sources: list[Path],
        root: Path | None = None,
        name: str = "{name}",
        suffix: str | None = None,
    ) -> list[Path]:
        """The file to write for each source. Raises UsageError.

        In a folder, they are named by the pattern `name` and by `suffix`, unless the options have
        their own. With a `root`, the folders below it are mirrored.
        """
        output, pattern = self._arguments.output, self._arguments.name
        if _is_folder(output, several=len(sources) > 1):
            with usage_errors():
                return destinations.targets_for(
                    sources, Path(output), pattern or name, self._suffix or suffix, root
                )
        if self._suffix or pattern:
            raise UsageError(f"--format and --name are for a folder, and {output} is a file's name")
        return [Path(output)] * len(sources)

    def run(
        self, tasks: list[Task], merged: Photo | None = None, others: Sequence[Path] = ()
    ) -> None:
        """Denoise and write the tasks that are not finished, and tell how each of them went.

        A `merged` photo stands in for the one task's source. `others` are further originals, which
        must not be overwritten either.
        """
        telling, as_json = threading.Lock(), self._arguments.json
        for task in tasks:
            if task.finished:
                _tell(task, as_json)
        waiting = [task for task in tasks if not task.finished]
        if merged:
            tasks[0].load = lambda: merged
        places = destinations.Destinations(
            [*originals_of(waiting), *others, *self.corrections.paths], self.clash
        )
        corrections = Corrections() if merged else self.corrections  # Its frames have had them.
        batch = Batch(waiting, self._encoding, places, self.profile, corrections)
        title = tasks[0].source.name if len(tasks) == 1 else f"{len(tasks)} photos"
        with progress_bar(title) as show:

            def report(task: Task) -> None:
                with telling:
                    show(sum(queued.progress for queued in waiting) / len(waiting))
                    if task.finished:
                        _tell(task, as_json)

            batch.run(report)

    def report(self, tasks: list[Task], **more: Any) -> int:
        """Sum up the tasks, with `more` as further keys of the JSON.

        Returns the exit status: 1 if any failed.
        """
        counts = {
            key: sum(task.status == key for task in tasks) for key in (WRITTEN, SKIPPED, FAILED)
        }
        if self._arguments.json:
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
            print(json.dumps(counts | {"files": files} | more, indent=2))
        elif len(tasks) > 1:
            say(", ".join(f"{count} {key}" for key, count in counts.items() if count) + ".")
        return int(counts[FAILED] > 0)
