"""`denoise-cli stack`."""

import argparse
from pathlib import Path

from denoise_gui._base.files import same_file
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.batches.destinations import Destinations
from denoise_gui.bursts.merging import Burst, merged_suffix
from denoise_gui.bursts.weighing.weighed import Moving
from denoise_gui.cli.job import Job, photos_among
from denoise_gui.cli.output import progress_bar, say
from denoise_gui.photo.model import PhotoError


def _lights_among(paths: list[Path], calibration: list[Path]) -> list[Path]:
    """The paths that are no dark frames or flat fields; or all, if that would leave none."""
    lights = [path for path in paths if not any(same_file(path, other) for other in calibration)]
    return lights or paths


def execute(arguments: argparse.Namespace) -> int:
    """Merge the frames, then denoise and write the result. Returns the exit status."""
    job = Job(arguments)
    paths = _lights_among(photos_among(arguments.inputs), job.corrections.paths)
    reference = arguments.reference
    if reference:  # If it is one of the frames, it takes that frame's spelling.
        reference = next((path for path in paths if same_file(path, reference)), reference)
    first = reference or paths[0]
    (target,) = job.targets([first], None, "{name}-merged", merged_suffix(first))
    task = Task(first, target, job.settings)
    merged = None
    try:  # Before the long work, whether its result can be saved.
        originals = [first, *paths, *job.corrections.paths]
        if Destinations(originals, job.clash).claim(first, target):
            with progress_bar(
                paths[0].name if len(paths) == 1 else f"{len(paths)} files", "Merging"
            ) as show:
                burst = Burst(paths, job.corrections, job.profile, show)
                merged = burst.merged(reference, Moving(arguments.moving))
    except PhotoError as error:
        task.status, task.error = FAILED, str(error)
    frames = merged.frames if merged else []
    for frame in frames:
        if merged and not frame.left_out:
            role = ", as the reference" if frame.source == merged.reference else ""
            say(f"{frame.source} gave {frame.share:.0%}{role}.")
    task.source = merged.reference.path if merged else first
    job.run([task], merged.photo if merged else None, paths)
    listed = [
        {
            "input": str(frame.source.path),
            "page": None if frame.source.page is None else frame.source.page + 1,
            "share": frame.share,
            "left_out": frame.left_out or None,
        }
        for frame in frames
    ]
    return job.report([task], reference=str(task.source) if merged else None, frames=listed)
