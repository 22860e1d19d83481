"""`denoise-cli stack`."""

import argparse
from pathlib import Path

from denoise_gui._base.files import same_file
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.batches.destinations import Destinations
from denoise_gui.bursts.merging import Burst, merged_suffix
from denoise_gui.cli.job import Job, photos_among
from denoise_gui.cli.output import progress_bar, say
from denoise_gui.photo.model import PhotoError


def _without_darks(paths: list[Path], darks: list[Path]) -> list[Path]:
    """The paths that are not dark frames; or all of them, if that would leave none."""
    lights = [path for path in paths if not any(same_file(path, dark) for dark in darks)]
    return lights or paths


def execute(arguments: argparse.Namespace) -> int:
    """Merge the frames, then denoise and write the result. Returns the exit status."""
    job = Job(arguments)
    paths = _without_darks(photos_among(arguments.inputs), job.dark_paths)
    reference = arguments.reference
    if reference:  # If it is one of the frames, it takes that frame's spelling.
        reference = next((path for path in paths if same_file(path, reference)), reference)
    first = reference or paths[0]
    (target,) = job.targets([first], None, "{name}-merged", merged_suffix(first))
    task = Task(first, target, job.settings)
    merged = None
    try:  # Before the long work, whether its result can be saved.
        originals = [first, *paths, *job.dark_paths]
        if Destinations(originals, job.clash).claim(first, target):
            with progress_bar(f"{len(paths)} frames", "Merging") as show:
                merged = Burst(paths, job.darks, job.profile, show).merged(reference)
    except PhotoError as error:
        task.status, task.error = FAILED, str(error)
    frames = merged.frames if merged else []
    reference = merged.reference if merged else None
    for frame in frames:
        if not frame.left_out:
            role = ", as the reference" if frame.path == reference else ""
            say(f"{frame.path} gave {frame.share:.0%}{role}.")
    task.source = reference or first
    job.run([task], merged.photo if merged else None, paths)
    listed = [
        {"input": str(frame.path), "share": frame.share, "left_out": frame.left_out or None}
        for frame in frames
    ]
    return job.report([task], reference=str(reference) if reference else None, frames=listed)
