"""`denoise-cli compare`."""

import argparse
import json
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from denoise_gui._base.planes import Tile
from denoise_gui.cli.output import (
    UsageError,
    parsed_values,
    print_table,
    progress_bar,
    save_report,
    say,
    usage_errors,
)
from denoise_gui.comparison import pairs, scores
from denoise_gui.comparison.others.laying import AS_IT_IS
from denoise_gui.comparison.panes import suited_to
from denoise_gui.comparison.trial import Trial
from denoise_gui.engine.measuring import Measured
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings


class _Outcome(NamedTuple):
    """A photo's own scores, then each method's and each other result's; and a remark on those."""

    scores: list[scores.Scores]
    remarks: list[str]
    area: Tile


Results = dict[Path, _Outcome]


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
    return [
        pairs.mean_of(rows)
        for rows in zip(*(outcome.scores for outcome in results.values()), strict=True)
    ]


def _about(outcome: _Outcome, index: int) -> dict[str, Any]:
    """What JSON says of a row besides its scores, where other programs' results are compared."""
    if not outcome.remarks:
        return {}
    area, among_others = outcome.area, index - (len(outcome.scores) - len(outcome.remarks))
    notes = [outcome.remarks[among_others]] if among_others >= 0 else []
    return {"area": [area.left, area.top, area.width, area.height], "notes": notes}


def _print_json(results: Results, names: list[str], keys: list[str], is_folder: bool) -> None:
    """Print the mean scores under `keys` for each of `names`, and for a folder each photo's."""
    entries = []
    for index, (name, mean) in enumerate(zip(names, _means(results), strict=True)):
        files = [
            {"input": str(path), **_for_json(outcome.scores[index], keys), **_about(outcome, index)}
            for path, outcome in results.items()
        ]
        more = {"files": files} if is_folder else _about(next(iter(results.values())), index)
        entries.append({"method": name, **_for_json(mean, keys), **more})
    print(json.dumps(entries, indent=2))


def _print_tables(results: Results, names: list[str], keys: list[str], is_folder: bool) -> None:
    """Print for a folder each photo's PSNR; then the mean scores under `keys` for each name."""
    if is_folder:
        by_photo = [
            [path.name, *(scores.as_text("psnr", row["psnr"]) for row in outcome.scores)]
            for path, outcome in results.items()
        ]
        print_table(["PSNR, dB", *names], by_photo)
        print()
    title = f"Mean of {len(results)}" if is_folder else "Method"
    by_method = [
        [name, *(scores.as_text(key, mean.get(key)) for key in keys)]
        for name, mean in zip(names, _means(results), strict=True)
    ]
    print_table([title, *(scores.COLUMNS[key][0] for key in keys)], by_method)


def _choices(arguments: argparse.Namespace) -> list[Settings]:
    """The settings for each --method and --preset, with what --set gives them."""
    values = parsed_values(arguments.set)
    with usage_errors():
        choices = [Settings.checked(name, {}) for name in arguments.method]
        choices += [presets.choose(None, name, {}) for name in arguments.preset]
        for key, value in values.items():
            if not any(key in settings.method.declared for settings in choices):
                raise ValueError(f"no --method or --preset here has the parameter {key!r}")
            choices = [
                settings.with_value(key, value) if key in settings.method.declared else settings
                for settings in choices
            ]
        return [settings.available() for settings in choices]


def _check_usage(arguments: argparse.Namespace, is_folder: bool) -> None:
    if any(os.path.lexists(path) and path.is_dir() != is_folder for path in arguments.result):
        raise UsageError("--result takes a file for one photo, and a folder for a folder of pairs")
    if arguments.report and (is_folder or arguments.report.suffix.lower() != ".html"):
        raise UsageError("--report is for one photo, and must end in .html")


def _names_of(results: list[Path]) -> list[str]:
    """A name for each result's row: its file's, or its whole path where two have one name."""
    names = [path.name for path in results]
    return [
        path.name if names.count(path.name) == 1 and path.name else str(path) for path in results
    ]


def _trial(pair: pairs.Pair, results: list[Path]) -> Trial:
    """Open a pair and other programs' results for it, and say what was done to them."""
    photo, reference = pairs.opened(pair)
    for note in photo.notes:
        say(f"{pair.noisy}: {note}")
    trial = Trial(Measured(photo), reference, results)
    for path, other in zip(results, trial.others, strict=True):
        if other.remark != AS_IT_IS:
            say(f"{path}: {other.remark}")
    if (area := trial.area) != photo.raster.frame:
        where = f"{area.width} × {area.height} px from x {area.left}, y {area.top}"
        say(f"{pair.noisy}: Every row is scored over what all results cover, {where}.")
    return trial


def execute(arguments: argparse.Namespace) -> int:
    """Score the methods and print the results. Returns the exit status: 1 if a photo failed."""
    choices = _choices(arguments)
    method_names = [*arguments.method, *arguments.preset]
    to_score = _pairs(arguments.noisy, arguments.reference)
    is_folder = to_score[0].noisy != arguments.noisy
    _check_usage(arguments, is_folder)
    folders = [pairs.ResultFolder(path, to_score) for path in arguments.result] if is_folder else []
    results: Results = {}
    report = None
    with progress_bar(f"{len(to_score)} photos" if is_folder else arguments.noisy.name) as show:
        for number, pair in enumerate(to_score):
            try:
                paths = [folder.result_for(pair.noisy) for folder in folders]
                trial = _trial(pair, paths if is_folder else arguments.result)
                if not choices:  # Those that suit the first photo serve for all.
                    choices = suited_to(trial.measured.noise())
                    method_names = [settings.name for settings in choices]
                if arguments.report:
                    reference_name = pair.reference.name if pair.reference else ""
                    report = trial.new_report(pair.noisy.name, reference_name)
                rows = []
                for row in trial.rows(choices):
                    rows.append(row.scores)
                    if report:
                        trial.add_to(report, row)
                    share = len(rows) / (1 + len(choices) + len(trial.others))
                    show((number + share) / len(to_score))
                remarks = [other.remark for other in trial.others]
                results[pair.noisy] = _Outcome(rows, remarks, trial.area)
            except PhotoError as error:
                say(str(error))
    if not results:
        return 1
    names = ["original", *method_names, *_names_of(arguments.result)]
    keys = scores.columns_for(bool(to_score[0].reference))
    (_print_json if arguments.json else _print_tables)(results, names, keys, is_folder)
    if report:
        originals = [path for path in (*to_score[0], *arguments.result) if path]
        save_report(arguments.report, report.as_html(), originals)
    return int(len(results) < len(to_score))
