"""The arguments of `denoise-cli`. A command's module is imported only when it runs."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path

from denoise_gui._base import memory
from denoise_gui._base.log import LOG, log_path, start_log
from denoise_gui._base.stored import StoredError
from denoise_gui._base.threads import MAX_THREADS, do_without_blas_threads, limit_threads
from denoise_gui.cli.output import UsageError, is_closed_pipe, prepare_streams, say

_INTERRUPTED = 130  # the exit status that a shell gives for Ctrl-C


def _thread_count(text: str) -> int:
    """The number that --threads was given. Raises ArgumentTypeError."""
    if not (text.isdecimal() and 1 <= int(text) <= MAX_THREADS):
        raise argparse.ArgumentTypeError(f"must be from 1 to {MAX_THREADS}, not {text}")
    return int(text)


def _add_hardware(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", type=_thread_count, metavar="N", help="use at most so many; else one a core")
    add("--no-gpu", action="store_true", help="keep the networks on the CPU")


def _use_hardware(arguments: argparse.Namespace) -> None:
    from denoise_gui.methods import processors

    limit_threads(arguments.threads or 0)
    processors.allow_gpu(not arguments.no_gpu)


def _add_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a photo, or a folder of photos")
    add("-r", "--recursive", action="store_true", help="take subfolders too, and mirror them")
    _add_job(parser)


def _add_stack(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="FILE", help="the frames, or a folder of them")
    add("--reference", type=Path, metavar="FILE", help="the frame to keep to; else the sharpest")
    add(
        "--moving", choices=("auto", "keep", "remove"), default="auto",
        help="what only the reference shows; auto keeps a subject, and removes trails and specks",
    )  # fmt: skip
    _add_job(parser)


def _add_job(parser: argparse.ArgumentParser) -> None:
    """Add the options that `run` and `stack` share."""
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="FILE_OR_FOLDER", help="where to write")
    add("--method", metavar="NAME", help="auto by default; see `denoise-cli methods`")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="set a parameter")
    add("--preset", metavar="P", help="start from a preset: paper, one of yours, or a file")
    add(
        "--profile",
        metavar="P",
        help="a noise profile's file or name, in place of the matching one",
    )
    add("--depth", type=int, choices=(8, 16, 32), help="bits to write; 32 is float")
    add("--quality", type=int, metavar="N", help="of a lossy format, 1 to 100 (default 95)")
    add("--format", metavar="SUFFIX", help="in a folder: such as jpg, png, tif, jxl, fits or dng")
    add(
        "--dng",
        choices=("mosaic", "linear", "compact"),
        help="linear keeps all the gain, and compact nearly all, in far less room",
    )
    add("--whole-frame", action="store_true", help="do not crop RAW to the camera's 1:1 or 16:9")
    add("--name", metavar="PATTERN", help="in a folder: such as {name}-clean or shot-{number}")
    add("--no-gps", action="store_true", help="leave out where the photo was taken")
    add(
        "--dark", action="append", default=[], type=Path, metavar="FILE",
        help="a shot with the lens cap on, or a folder of them; may be repeated",
    )  # fmt: skip
    add(
        "--flat", action="append", default=[], type=Path, metavar="FILE",
        help="a shot of an evenly lit surface, or a folder of them; may be repeated",
    )  # fmt: skip
    add("--keep-dates", action="store_true", help="give each file its original's date")
    add("--json", action="store_true", help="print a report as JSON")
    _add_hardware(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace existing outputs (never an input)")
    add("--skip-existing", action="store_true", help="leave existing outputs, to carry on a batch")


def _add_calibrate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="RAW files, or linear TIFF or PNG")
    add("-o", "--output", type=Path, metavar="PROFILE", help="write the profile to this file")
    add("--install", action="store_true", help="add it to your profiles, to match from now on")
    add("--black", type=float, metavar="N", help="the black level in counts, if not the one found")
    add("--white", type=float, metavar="N", help="the white level, such as 4095 for 12 bits")
    add(
        "--report", action="append", default=[], type=Path, metavar="FILE",
        help="write the sensor report as .html, or its points as .csv",
    )  # fmt: skip
    add("--json", action="store_true", help="print JSON")


def _add_compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("noisy", type=Path, metavar="NOISY", help="the photo to denoise, or a folder of pairs")
    add("--reference", type=Path, metavar="CLEAN", help="the same without noise")
    add("--method", action="append", default=[], metavar="NAME", help="by default, five that suit")
    add("--preset", action="append", default=[], metavar="P", help="one of yours, or a file")
    add(
        "--result", action="append", default=[], type=Path, metavar="FILE",
        help="another program's result, or for a folder of pairs a folder of them; may be repeated",
    )  # fmt: skip
    add(
        "--set", action="append", default=[], metavar="KEY=VALUE",
        help="set a parameter of each method that has it, such as a model's file",
    )  # fmt: skip
    add("--report", type=Path, metavar="FILE.html", help="write one photo's crops and scores")
    add("--json", action="store_true", help="print JSON")
    _add_hardware(parser)


def _add_design(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kernel", metavar="KERNEL_NAME_OR_FILE", help="such as laplacian, gaussian or low-pass:0.2")
    add("--size", type=int, metavar="N", help="the window's side: 3, 5 or 7")
    add("-o", "--output", type=Path, metavar="FILE", help="write the design to this file")
    add("--json", action="store_true", help="print JSON")


def _add_methods(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


_COMMANDS = {
    "run": ("denoise photos", _add_run),
    "stack": ("merge a burst into one photo", _add_stack),
    "calibrate": ("measure a camera's noise curve and its sensor", _add_calibrate),
    "compare": ("score methods on a photo, or a folder of pairs", _add_compare),
    "design-gwm": ("design a general weighted median filter", _add_design),
    "methods": ("list the methods and their parameters", _add_methods),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` gives, by default the process's own arguments.

    Returns the exit status: 0 for success, 1 if a file failed, 2 for wrong usage, and 130 if it was
    interrupted. Arguments that cannot be parsed, --help and --version raise SystemExit instead.
    """
    prepare_streams()
    parser = argparse.ArgumentParser(
        "denoise-cli", description="Remove noise from photos.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=version("denoise-gui"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_arguments) in _COMMANDS.items():
        add_arguments(commands.add_parser(name, help=summary, allow_abbrev=False))
    arguments = parser.parse_args(argv)
    do_without_blas_threads()
    importing = memory.importing_for_good if argv is None else nullcontext
    with importing():  # not before: --help needs no NumPy
        from denoise_gui.photo.model import PhotoError

    start_log()
    memory.keep_what_is_freed()
    # Being told to stop then removes a half-written file, as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with importing():
            name = arguments.command.replace("-", "_")
            module = importlib.import_module(f"denoise_gui.cli.{name}")
        if "threads" in arguments:
            _use_hardware(arguments)
        status = module.execute(arguments)
        sys.stdout.flush()
        return status
    except UsageError as error:
        say(f"denoise-cli {arguments.command}: error: {error}")
        return 2
    except (PhotoError, StoredError) as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        say("Stopped. No unfinished file was left.")
        return _INTERRUPTED
    except Exception as error:
        if is_closed_pipe(error):  # The reader, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        LOG.error("Unexpected error", exc_info=error)
        say(f"Something went wrong: {error!r}. The details are in {log_path()}.")
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
