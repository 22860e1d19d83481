"""Messages and progress, both on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from denoise_gui._stored import StoredError


class UsageError(Exception):
    """The command line asks for something impossible."""


@contextmanager
def usage_errors() -> Iterator[None]:
    """A wrong name or value is wrong usage. A bad file that it names is not."""
    from denoise_gui.photo.model import PhotoError

    try:
        yield
    except (PhotoError, StoredError):
        raise
    except ValueError as error:
        raise UsageError(error) from None


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, verb: str = "Denoising") -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done, from any thread. A log gets one plain line."""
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
    first, *widths = (max(map(len, column)) for column in zip(heading, *rows, strict=True))
    for name, *cells in (heading, *rows):
        print(name.ljust(first), *map(str.rjust, cells, widths), sep="  ")
