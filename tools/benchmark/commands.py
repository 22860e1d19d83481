"""The time and peak memory of a whole command. Linux only."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Outcome(NamedTuple):
    seconds: float
    peak: float  # gigabytes
    status: int
    output: str


def run_cli(*arguments: object, limit: int = resource.RLIM_INFINITY) -> Outcome:
    """Run `denoise-cli`, which may ask for `limit` bytes of memory."""
    command = [Path(sys.executable).with_name("denoise-cli"), *map(str, arguments)]
    # A child starts with its parent's peak, unless that is put back to the present size.
    Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    resource.prlimit(child.pid, resource.RLIMIT_AS, (limit, limit))
    with child.stdout:
        output, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
    seconds, peak = time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9
    return Outcome(seconds, peak, os.waitstatus_to_exitcode(status), output)
