"""How long the rest of the export queue will take."""

import time
from collections import defaultdict, deque
from collections.abc import Sequence
from statistics import fmean

from denoise_gui.editing.exporting.job import Job

_REMEMBERED = 20  # photos of each kind, so that the estimate follows a change of pace
_LEAST_PROGRESS = 0.15  # of a photo's denoising, whose time otherwise says too little
_MINUTES_ABOVE, _HOURS_ABOVE = 90, 90 * 60  # seconds


def time_in_words(seconds: float) -> str:
    """A rough length of time, such as "40 s", "12 min" or "2 h 10 min"."""
    if seconds > _HOURS_ABOVE:
        hours, minutes = divmod(10 * round(seconds / 600), 60)
        return f"{hours} h {minutes} min"
    if seconds > _MINUTES_ABOVE:
        return f"{seconds / 60:.0f} min"
    return f"{max(5, 5 * round(seconds / 5))} s"


class Pace:
    """The time that recent photos took, by their kind: a RAW file is much slower than a JPEG."""

    def __init__(self) -> None:
        self._seconds: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._started: dict[Job, tuple[float, float]] = {}  # when, and from what share done

    def start(self, job: Job, share_done: float) -> None:
        """Begin to time a job, of which the view may have done a share already."""
        self._started[job] = time.monotonic(), share_done

    def _seconds_in_all(self, job: Job, progress: float) -> float | None:
        """How long all of a job would take, at its pace up to `progress`; None if unknown."""
        started, share_done = self._started.get(job, (0, 1))
        timed = progress - share_done
        return (time.monotonic() - started) / timed if timed > _LEAST_PROGRESS else None

    def stop(self, job: Job, is_typical: bool) -> None:
        """End a job's timing, if it is being timed. Only a typical one counts."""
        if is_typical and (seconds := self._seconds_in_all(job, 1)):
            self._seconds[job.shot.kind].append(seconds)
        self._started.pop(job, None)

    def seconds_for(self, jobs: Sequence[Job]) -> float | None:
        """About how long the rest of these jobs will take; None while there is nothing to go by."""
        by_kind = {kind: fmean(times) for kind, times in self._seconds.items()}
        for job in self._started:
            if seconds := self._seconds_in_all(job, job.progress):
                by_kind.setdefault(job.shot.kind, seconds)
        if not by_kind:
            return None
        usual = fmean(by_kind.values())
        return sum((1 - job.progress) * by_kind.get(job.shot.kind, usual) for job in jobs)
