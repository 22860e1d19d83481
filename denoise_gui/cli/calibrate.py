"""`denoise-cli calibrate`."""

import argparse
import json
from typing import Any

from denoise_gui._stored import StoredError
from denoise_gui.cli.output import UsageError, say
from denoise_gui.engine.listing import expanded, photos_in
from denoise_gui.noise.calibration import frames
from denoise_gui.noise.calibration.group import Group, group_frames
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.photo.model import PhotoError


def _load(arguments: argparse.Namespace) -> tuple[list[frames.Frame], bool]:
    """The frames that could be read, and whether that was all of them."""
    loaded, complete = [], True
    waiting = expanded(arguments.files)
    while waiting:
        try:
            path = waiting.pop(0)
            if (inside := photos_in(path)) != [path]:
                waiting[:0] = inside
            else:
                loaded.append(frames.load(path, arguments.black, arguments.white))
        except PhotoError as error:
            say(str(error))
            complete = False
    return loaded, complete


def _report(group: Group) -> tuple[Profile, dict[str, Any]] | None:
    refused = {shot.name: why for shot in group.shots if (why := group.refusal(shot))}
    for name, why in refused.items():
        say(f"Not used: {name}: {why}.")
    outcome = group.outcome()
    if outcome is None:
        say(f"{group.camera}: too few flat patches. Shoot a plain wall out of focus, unclipped.")
        return None
    if outcome.advice:
        say(f"{group.camera}: {outcome.advice}")
    profile = group.profile(outcome)
    facts = {"patches": len(group.usable), "advice": outcome.advice, "refused": refused}
    return profile, profile.to_json() | facts


def execute(arguments: argparse.Namespace) -> int:
    black, white = arguments.black, arguments.white
    if (black is not None and not black >= 0) or (white is not None and not white > (black or 0)):
        raise UsageError("--black must not be negative, and --white must be above it")
    loaded, complete = _load(arguments)
    reports = list(map(_report, group_frames(loaded)))
    results = [report for report in reports if report]
    if arguments.json and results:
        first, *others = (facts for _, facts in results)
        print(json.dumps(first | {"other_groups": others}, indent=2))
    for number, (profile, facts) in enumerate(results, 1):
        if not arguments.json:
            print(f"{profile.name}: variance = {profile.curve}, from {facts['patches']} patches")
        try:
            if path := arguments.output:
                path = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
                profile.save(path)
                say(f"Saved {path}.")
            if arguments.install:
                say(f"Installed as {Library().add(profile)}.")
        except StoredError as error:
            say(str(error))
            complete = False
    return int(not (complete and results and all(reports)))
