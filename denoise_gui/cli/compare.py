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


def _for_json(row: scores.Scores, keys: list[str]) -> dict[str, Any]:
    return {key: None if row.get(key) == math.inf else row.get(key) for key in keys}


def _pairs(noisy: Path, reference: Path | None) -> list[pairs.Pair]:
    if not os.path.isdir(noisy):  # noqa: PTH112  (never raises)
        return [pairs.Pair(noisy, reference)]
    if reference and os.path.isfile(reference):  # noqa: PTH113
        raise UsageError("a folder of photos needs a folder of references, or none")
    found = pairs.pairs_in(noisy, reference)
    for pair in (one for one in found if one.reference is None):
        say(f"Left out: {pair.noisy} has no reference.")
    return [pair for pair in found if pair.reference]


def execute(arguments: argparse.Namespace) -> int:
    with usage_errors():
        chosen = [(name, Settings.checked(name, {})) for name in arguments.method]
        chosen += [(name, presets.choose(None, name, {})) for name in arguments.preset]
    found, results = _pairs(arguments.noisy, arguments.reference), dict[Path, list[scores.Scores]]()
    is_folder = found[0].noisy != arguments.noisy
    with progress_bar(f"{len(found)} photos" if is_folder else arguments.noisy.name) as show:
        for number, pair in enumerate(found):
            try:
                photo, reference = pairs.opened(pair)
                for note in photo.notes:
                    say(f"{pair.noisy}: {note}")
                measured, rows = Measured(photo), []
                chosen = chosen or [(one.name, one) for one in suited_to(measured.noise())]
                for row in pairs.scored(measured, reference, [one for _, one in chosen]):
                    rows.append(row)
                    show((number + len(rows) / (len(chosen) + 1)) / len(found))
                results[pair.noisy] = rows
            except PhotoError as error:
                say(str(error))
    if not results:
        return 1
    names, keys = (
        ["original", *(name for name, _ in chosen)],
        scores.columns_for(bool(found[0].reference)),
    )
    means = [pairs.mean_of(rows) for rows in zip(*results.values(), strict=True)]
    if arguments.json:
        listed = [
            {"method": name, **_for_json(row, keys)} for name, row in zip(names, means, strict=True)
        ]
        for index, entry in enumerate(listed if is_folder else []):
            entry["files"] = [
                {"input": str(path), **_for_json(rows[index], keys)}
                for path, rows in results.items()
            ]
        print(json.dumps(listed, indent=2))
        return int(len(results) < len(found))
    if is_folder:
        cells = (
            [path.name, *(scores.as_text("psnr", row["psnr"]) for row in rows)]
            for path, rows in results.items()
        )
        print_table(["PSNR, dB", *names], list(cells))
        print()
    print_table(
        [
            f"Mean of {len(results)}" if is_folder else "Method",
            *(scores.COLUMNS[key][0] for key in keys),
        ],
        [
            [name, *(scores.as_text(key, row.get(key)) for key in keys)]
            for name, row in zip(names, means, strict=True)
        ],
    )
    return int(len(results) < len(found))
