"""Messages and progress, both on stderr."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from denoise_gui._base.files import replacing, same_file
from denoise_gui._base.stored import StoredError


class UsageError(Exception):
    """The command line asks for something impossible."""


@contextmanager
def usage_errors() -> Iterator[None]:
    """Turn a ValueError in the block into a UsageError.

    A wrong name or value is wrong usage. A bad file that it names is not, and its error passes.
    """
    from denoise_gui.photo.model import PhotoError

    try:
        yield
    except (PhotoError, StoredError):
        raise
    except ValueError as error:
        raise UsageError(error) from None


def prepare_streams() -> None:
    """Set up stdout and stderr so that any file's name prints, and a script gets it whole."""
    # On Windows a pipe would take the system's code page, which lacks most of the world's letters.
    wants_utf_8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if wants_utf_8 else None, errors="backslashreplace")


def is_closed_pipe(error: Exception) -> bool:
    """Whether an error means that the reader of stdout has gone.

    Windows calls that an invalid argument, so there the pipe itself is tried.
    """
    if isinstance(error, BrokenPipeError):
        return True
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        try:
            os.write(sys.stdout.fileno(), b"\n")
        except OSError:
            return True
    return False


def say(message: str) -> None:
    """Print a message on stderr, which keeps stdout for results."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, verb: str = "Denoising") -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal while the block runs. A log gets one plain line, with the `verb`.

    Yields a function that takes the share done, from 0 to 1, on any thread.
    """
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        say(f"{verb} {title}")
        yield lambda _: None
        return
    columns = TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:]
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)


def print_table(heading: list[str], rows: list[list[str]]) -> None:
    """Print a table on stdout, with the first column aligned left and the others right."""
    name_width, *widths = (max(map(len, column)) for column in zip(heading, *rows, strict=True))
    for name, *cells in (heading, *rows):
        print(name.ljust(name_width), *map(str.rjust, cells, widths), sep="  ")


def parsed_values(pairs: list[str]) -> dict[str, str]:
    """The values that each --set KEY=VALUE gives, by key. Raises UsageError."""
    values = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"--set takes KEY=VALUE, not {pair!r}")
        values[key.strip().replace("-", "_")] = value.strip()
    return values


def save_report(path: Path, content: bytes, originals: list[Path]) -> None:
    """Write a report and say so, but never over one of the `originals`. Raises StoredError."""
    try:
        if any(same_file(path, original) for original in originals):
            raise OSError("that is an original, which is never overwritten")
        with replacing(path) as file:
            file.write(content)
    except OSError as error:
        raise StoredError(f"Cannot save {path}: {error.strerror or error}.") from error
    say(f"Saved {path}.")
