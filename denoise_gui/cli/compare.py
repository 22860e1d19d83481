"""`denoise-cli compare`."""

import argparse
import json
import math

from denoise_gui.cli.output import progress_bar, say, usage_errors
from denoise_gui.comparison import scores
from denoise_gui.comparison.panes import suited_to
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings


def _print_table(rows: list[tuple[str, scores.Scores]], keys: list[str]) -> None:
    lines = [["Method", *(scores.COLUMNS[key][0] for key in keys)]]
    lines += [[name, *(scores.as_text(key, row.get(key)) for key in keys)] for name, row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for name, *cells in lines:
        print(name.ljust(first), *map(str.rjust, cells, widths), sep="  ")


def execute(arguments: argparse.Namespace) -> int:
    with usage_errors():
        chosen = [(name, Settings.checked(name, {})) for name in arguments.method]
        chosen += [(name, presets.choose(None, name, {})) for name in arguments.preset]
    photo, reference = read(arguments.noisy), None
    for note in photo.notes:
        say(f"{arguments.noisy}: {note}")
    if arguments.reference:
        reference = read(arguments.reference).pixels
        try:
            reference = scores.check_reference(reference, photo.pixels)
        except ValueError as error:
            raise PhotoError(f"Cannot use {arguments.reference}: {error}.") from None
    measured, keys = Measured(photo), scores.columns_for(reference is not None)
    noise = measured.noise_as_shown()
    rows = [("original", scores.score(photo.pixels, photo.pixels, reference, noise))]
    for name, settings in chosen or [(one.name, one) for one in suited_to(measured.noise())]:
        try:
            render = Render(measured, settings)
        except ValueError as error:
            raise PhotoError(f"Cannot denoise {arguments.noisy}: {error}.") from None
        with progress_bar(f"with {name}") as report:
            render.usual.warm_up()
            render.run(lambda _, render=render: report(render.progress))  # type: ignore[misc]
        found = scores.score(render.pixels(plain=True), photo.pixels, reference, noise)
        rows.append((name, found | {"seconds": render.seconds}))
    if arguments.json:
        listed = [
            {"method": name, **{k: None if row.get(k) == math.inf else row.get(k) for k in keys}}
            for name, row in rows
        ]
        print(json.dumps(listed, indent=2))
    else:
        _print_table(rows, keys)
    return 0
