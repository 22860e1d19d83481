"""`denoise-cli calibrate`."""

import argparse
import json
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

from denoise_gui._base.stored import StoredError
from denoise_gui.batches.listing import expanded, photos_in
from denoise_gui.cli.output import UsageError, print_table, save_report, say
from denoise_gui.noise.calibration import frames
from denoise_gui.noise.calibration.group import ONLY_DARK, Group, Outcome, group_frames
from denoise_gui.noise.datasheet import page
from denoise_gui.noise.datasheet.sheet import Sheet, sheet_of
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.model import PhotoError


def _load(arguments: argparse.Namespace) -> tuple[list[frames.Frame], bool]:
    """The frames that could be read, and whether that was all of them."""
    loaded, complete = [], True
    waiting = expanded(arguments.files)
    while waiting:
        path = waiting.pop(0)
        try:
            inside = photos_in(path)
            if inside != [path]:  # a folder, whose photos come next
                waiting[:0] = inside
            else:
                loaded.append(frames.load(path, arguments.black, arguments.white))
        except PhotoError as error:
            say(str(error))
            complete = False
    return loaded, complete


def _facts(group: Group, outcome: Outcome, sheet: Sheet) -> dict[str, Any]:
    """What --json prints for a group: its profile, its sensor's figures, and the shots refused."""
    refused = {shot.name: why for shot in group.shots if (why := group.refusal(shot))}
    facts = {"patches": len(group.usable), "advice": outcome.advice, "refused": refused}
    facts |= {"supported": outcome.is_supported, "sensor": sheet.to_json()}
    return group.profile(outcome).to_json() | facts


def _outcome(group: Group) -> Outcome | None:
    """A group's fitted curves, or None if it has too few patches. Any advice is said on stderr."""
    if group.levels_in_words:
        say(f"{group.camera}: {group.levels_in_words}.")
    for shot in group.shots:
        if why := group.refusal(shot):
            say(f"Not used for the curve: {shot.name}: {why}.")
    outcome = group.outcome()
    if outcome is None:
        say(f"{group.camera}: too few flat patches. Shoot a plain wall out of focus, unclipped.")
    elif outcome.advice:
        say(f"{group.camera}: {outcome.advice}")
    return outcome


def _print(group: Group, outcome: Outcome, sheet: Sheet) -> None:
    """Print a group's noise curve, and the table of its sensor's figures."""
    if outcome.advice != ONLY_DARK:
        print(
            f"{group.camera}: variance = {outcome.together.curve}, from {len(group.usable)} patches"
        )
    heading, *rows = sheet.rows()
    print_table(heading, rows)
    for advice in sheet.missing:
        say(f"For the missing figures: {advice}")


def _numbered(path: Path, number: int) -> Path:
    """The file for a group, counted from 1: a.json, a-2.json, and so on."""
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")


def _save_profile(
    arguments: argparse.Namespace, group: Group, outcome: Outcome, number: int
) -> None:
    """Save and install a group's profile, as far as the options ask. Raises StoredError."""
    if not outcome.is_supported and (arguments.output or arguments.install):
        raise StoredError(f"No profile was saved for {group.camera}: it would harm other photos.")
    if arguments.output:
        path = _numbered(arguments.output, number)
        group.profile(outcome).save(path)
        say(f"Saved {path}.")
    if arguments.install:
        say(f"Installed as {Library().add(group.profile(outcome))}.")


def _save_report(path: Path, sheet: Sheet, shots: list[Path]) -> None:
    """Write the sheet in the format of the suffix, never over a shot. Raises StoredError."""
    save_report(path, page.WRITERS[path.suffix.lower()](sheet), shots)


def execute(arguments: argparse.Namespace) -> int:
    """Calibrate each group of shots, and print and save what it shows.

    Returns the exit status: 0 only if every file was read, every group gave a curve, and all was
    saved.
    """
    black, white = arguments.black, arguments.white
    # Written with `not`, so that NaN is refused too.
    is_black_wrong = black is not None and not black >= 0
    is_white_wrong = white is not None and not white > (black or 0)
    if is_black_wrong or is_white_wrong:
        raise UsageError("--black must not be negative, and --white must be above it")
    if any(path.suffix.lower() not in page.WRITERS for path in arguments.report):
        raise UsageError("--report must end in .html, for the page, or in .csv, for its points")
    loaded, complete = _load(arguments)
    groups = group_frames(loaded)
    results: list[tuple[Group, Outcome, Sheet]] = []
    for group in groups:
        if outcome := _outcome(group):
            results.append((group, outcome, sheet_of(group)))
    if arguments.json and results:
        first, *others = starmap(_facts, results)
        print(json.dumps(first | {"other_groups": others}, indent=2))
    for number, (group, outcome, sheet) in enumerate(results, 1):
        if not arguments.json:
            _print(group, outcome, sheet)
        if outcome.advice == ONLY_DARK:
            complete = False
        shots = [frame.path for frame in loaded]
        saves = [
            partial(_save_report, _numbered(report, number), sheet, shots)
            for report in arguments.report
        ]
        for save in (*saves, partial(_save_profile, arguments, group, outcome, number)):
            try:
                save()
            except StoredError as error:
                say(str(error))
                complete = False
    return 0 if complete and results and len(results) == len(groups) else 1
