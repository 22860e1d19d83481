"""`denoise-cli run`."""

import argparse
from pathlib import Path

from denoise_gui.batches import listing
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.cli.job import Job
from denoise_gui.photo.model import PhotoError


def execute(arguments: argparse.Namespace) -> int:
    job, output, inputs = Job(arguments), Path(arguments.output), listing.expanded(arguments.inputs)
    tasks: list[Task] = []

    def fail(folder: Path, error: PhotoError) -> None:
        tasks.append(Task(folder, output, job.settings, FAILED, error=str(error)))

    for given in inputs:
        try:
            found = (
                listing.photos_under(given, output, fail)
                if arguments.recursive
                else listing.photos_in(given)
            )
            tasks += [Task(source, output, job.settings) for source in found]
        except PhotoError as error:
            fail(given, error)
    root = listing.common_folder(inputs) if arguments.recursive else None
    for task, target in zip(tasks, job.targets([one.source for one in tasks], root), strict=True):
        task.target = target
    job.run(tasks)
    return job.report(tasks)
