"""`denoise-cli stack`."""

import argparse

from denoise_gui._base.files import same_file
from denoise_gui.batches import listing
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.batches.destinations import Destinations
from denoise_gui.bursts.merging import Burst, deep_suffix
from denoise_gui.cli.job import Job
from denoise_gui.cli.output import progress_bar, say
from denoise_gui.photo.model import PhotoError


def execute(arguments: argparse.Namespace) -> int:
    job, reference = Job(arguments), arguments.reference
    paths = [
        one for given in listing.expanded(arguments.inputs) for one in listing.photos_in(given)
    ]
    paths = [
        path for path in paths if not any(same_file(path, one) for one in job.dark_paths)
    ] or paths
    reference = reference and next((one for one in paths if same_file(one, reference)), reference)
    first = reference or paths[0]
    (target,) = job.targets([first], None, "{name}-merged", deep_suffix(first))
    task, merged = Task(first, target, job.settings), None
    try:  # Before the long work, whether its result can be saved.
        originals = [first, *paths, *job.dark_paths]
        if Destinations(originals, job.clash).claim(first, target):
            with progress_bar(f"{len(paths)} frames", "Merging") as show:
                merged = Burst(paths, job.darks, job.profile, show).merged(reference)
    except PhotoError as error:
        task.status, task.error = FAILED, str(error)
    frames, reference = (merged.frames, merged.reference) if merged else ([], None)
    for frame in (one for one in frames if not one.left_out):
        role = ", as the reference" * (frame.path == reference)
        say(f"{frame.path} gave {frame.share:.0%}{role}.")
    task.source = reference or first
    job.run([task], merged.photo if merged else None, paths)
    listed = [
        {"input": str(one.path), "share": one.share, "left_out": one.left_out or None}
        for one in frames
    ]
    return job.report([task], reference=reference and str(reference), frames=listed)
