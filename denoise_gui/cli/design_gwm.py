"""`denoise-cli design-gwm`."""

import argparse
import json
from dataclasses import replace

from denoise_gui.cli.output import say, usage_errors
from denoise_gui.gwm import design, kernels
from denoise_gui.gwm.target import STORE, Target


def execute(arguments: argparse.Namespace) -> int:
    """Design a weighted median for the kernel, print it, and save it if asked. Returns 0."""
    with usage_errors():
        target = Target.of(arguments.kernel)
        side = kernels.USUAL_SIDE if arguments.size is None else arguments.size
        result = design(target.numbers or target.kernel(side), arguments.size)
    designed = replace(Target.of(result), name=target.name)
    facts = designed.stored() | {"mse": result.mse, "probabilities": result.probabilities.tolist()}
    if arguments.output:
        STORE.save(arguments.output, facts)
        say(f"Saved {arguments.output}.")
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print(f"MSE {result.mse:.3g}, gain {designed.gain:.4g}. Weights:")
        print(kernels.as_text(result.weights))
    return 0
