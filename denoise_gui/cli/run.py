"""`denoise-cli run`."""

import argparse
from pathlib import Path

from denoise_gui.batches import listing
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.cli.job import Job
from denoise_gui.photo.model import PhotoError


def execute(arguments: argparse.Namespace) -> int:
    """Denoise every photo among the inputs. Returns the exit status: 1 if any failed."""
    job = Job(arguments)
    output = Path(arguments.output)
    inputs = listing.expanded(arguments.inputs)
    tasks: list[Task] = []

    def fail(folder: Path, error: PhotoError) -> None:
        tasks.append(Task(folder, output, job.settings, FAILED, error=str(error)))

    for path in inputs:
        try:
            if arguments.recursive:
                sources = listing.photos_under(path, output, fail)
            else:
                sources = listing.photos_in(path)
            tasks += [Task(source, output, job.settings) for source in sources]
        except PhotoError as error:
            fail(path, error)
    root = listing.common_folder(inputs) if arguments.recursive else None
    targets = job.targets([task.source for task in tasks], root)
    for task, target in zip(tasks, targets, strict=True):
        task.target = target
    job.run(tasks)
    return job.report(tasks)
