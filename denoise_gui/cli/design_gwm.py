"""`denoise-cli design-gwm`."""

import argparse
import json
from dataclasses import replace

from denoise_gui.cli.output import say, usage_errors
from denoise_gui.gwm import design, kernels
from denoise_gui.gwm.target import STORE, Target


def execute(arguments: argparse.Namespace) -> int:
    with usage_errors():
        given = Target.of(arguments.kernel)
        side = kernels.USUAL_SIDE if arguments.size is None else arguments.size
        found = design(given.numbers or given.kernel(side), arguments.size)
    designed = replace(Target.of(found), name=given.name)
    facts = designed.stored() | {"mse": found.mse, "probabilities": found.probabilities.tolist()}
    if arguments.output:
        STORE.save(arguments.output, facts)
        say(f"Saved {arguments.output}.")
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print(f"MSE {found.mse:.3g}, gain {designed.gain:.4g}. Weights:")
        print(kernels.as_text(found.weights))
    return 0
