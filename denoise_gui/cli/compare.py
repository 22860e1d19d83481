"""`denoise-cli compare`."""

import argparse
import json
import math
import os
from pathlib import Path
from typing import Any

from denoise_gui.cli.output import UsageError, print_table, progress_bar, say, usage_errors
from denoise_gui.comparison import pairs, scores
from denoise_gui.comparison.panes import suited_to
from denoise_gui.engine.measuring import Measured
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings

Results = dict[Path, list[scores.Scores]]  # for each photo: its own scores, then each method's


def _for_json(row: scores.Scores, keys: list[str]) -> dict[str, Any]:
    """The scores under these keys. JSON has no infinity, so that becomes None."""
    return {key: None if row.get(key) == math.inf else row.get(key) for key in keys}


def _pairs(noisy: Path, reference: Path | None) -> list[pairs.Pair]:
    """The one pair that two files make, or those photos of a folder that have a reference."""
    if not os.path.isdir(noisy):  # noqa: PTH112  (never raises)
        return [pairs.Pair(noisy, reference)]
    if reference and os.path.isfile(reference):  # noqa: PTH113
        raise UsageError("a folder of photos needs a folder of references, or none")
    listed = pairs.pairs_in(noisy, reference)
    for pair in listed:
        if pair.reference is None:
            say(f"Left out: {pair.noisy} has no reference.")
    return [pair for pair in listed if pair.reference]


def _means(results: Results) -> list[scores.Scores]:
    """The mean scores over the photos: of the originals, and then of each method."""
    return [pairs.mean_of(rows) for rows in zip(*results.values(), strict=True)]


def _print_json(results: Results, names: list[str], keys: list[str], is_folder: bool) -> None:
    """Print the mean scores under `keys` for each of `names`, and for a folder each photo's."""
    entries = []
    for index, (name, mean) in enumerate(zip(names, _means(results), strict=True)):
        entry: dict[str, Any] = {"method": name, **_for_json(mean, keys)}
        if is_folder:
            entry["files"] = [
                {"input": str(path), **_for_json(rows[index], keys)}
                for path, rows in results.items()
            ]
        entries.append(entry)
    print(json.dumps(entries, indent=2))


def _print_tables(results: Results, names: list[str], keys: list[str], is_folder: bool) -> None:
    """Print for a folder each photo's PSNR; then the mean scores under `keys` for each name."""
    if is_folder:
        by_photo = [
            [path.name, *(scores.as_text("psnr", row["psnr"]) for row in rows)]
            for path, rows in results.items()
        ]
        print_table(["PSNR, dB", *names], by_photo)
        print()
    title = f"Mean of {len(results)}" if is_folder else "Method"
    by_method = [
        [name, *(scores.as_text(key, mean.get(key)) for key in keys)]
        for name, mean in zip(names, _means(results), strict=True)
    ]
    print_table([title, *(scores.COLUMNS[key][0] for key in keys)], by_method)


def execute(arguments: argparse.Namespace) -> int:
    """Score the methods and print the results. Returns the exit status: 1 if a photo failed."""
    with usage_errors():
        choices = [Settings.checked(name, {}) for name in arguments.method]
        choices += [presets.choose(None, name, {}) for name in arguments.preset]
    names = ["original", *arguments.method, *arguments.preset]
    to_score = _pairs(arguments.noisy, arguments.reference)
    is_folder = to_score[0].noisy != arguments.noisy
    results: Results = {}
    with progress_bar(f"{len(to_score)} photos" if is_folder else arguments.noisy.name) as show:
        for number, pair in enumerate(to_score):
            try:
                photo, reference = pairs.opened(pair)
                for note in photo.notes:
                    say(f"{pair.noisy}: {note}")
                measured = Measured(photo)
                if not choices:  # Those that suit the first photo serve for all.
                    choices = suited_to(measured.noise())
                    names += [settings.name for settings in choices]
                rows = []
                for row in pairs.scored(measured, reference, choices):
                    rows.append(row)
                    show((number + len(rows) / len(names)) / len(to_score))
                results[pair.noisy] = rows
            except PhotoError as error:
                say(str(error))
    if not results:
        return 1
    keys = scores.columns_for(bool(to_score[0].reference))
    if arguments.json:
        _print_json(results, names, keys, is_folder)
    else:
        _print_tables(results, names, keys, is_folder)
    return int(len(results) < len(to_score))
