"""Write a checkpoint as the product reads it: python -m tools.training.mosaic.export --help."""

import argparse
from pathlib import Path

import numpy as np
import torch

from denoise_gui._base.planes import trim
from denoise_gui._base.resources import resource
from denoise_gui.methods.mosaic import network as product
from denoise_gui.methods.mosaic.conditions import Fringes, Noise
from denoise_gui.photo.raw.patterns import CANONICAL
from tools.training.mosaic.examples import as_batch, random_example
from tools.training.mosaic.growing import read_weights, start_from
from tools.training.mosaic.network import WIDTHS, Network


@torch.no_grad()
def weights_of(network: Network) -> dict[str, np.ndarray]:
    """At half precision, but for the filters whose sums must be exact."""
    means, *learned = network.filters.kernels()
    exact = {"means": means, "filters": torch.cat(learned)}
    for index, stem in enumerate(network.stems):
        exact[f"stems.{index}.weight"] = stem.filters - stem.filters.mean((2, 3), keepdim=True)
    others = {key: one.half() for key, one in network.state_dict().items() if "filters" not in key}
    return {key: one.contiguous().numpy() for key, one in (exact | others).items()}


@torch.no_grad()
def check(pattern: str, effort: str, network: Network) -> None:
    """The product's own code must give what was trained."""
    rng = np.random.default_rng(0)
    light = np.kron(rng.random((30, 30, 3)) ** 3, np.ones((9, 9, 1))) * 1.5
    example = random_example(rng, light, CANONICAL[pattern], 216, fringed=True)
    expected = network(*as_batch([example])[:-2])[0].numpy()
    noise = Noise(example.slope.ravel(), example.intercept.ravel(), example.smoothing.item())
    # The coarsest level's cells start half a cell in, where nothing is padded.
    mosaic, clipped = trim(example.mosaic[0], 4), trim(example.clipped, 4)
    shifts = np.broadcast_to(example.shifts.reshape(2, 2, 1, 1), (2, 2, *mosaic.shape))
    fringes = Fringes(trim(example.recorded[0], 4), shifts)
    found = product.for_pattern(pattern, effort)(mosaic, *clipped, noise, (2, 2), fringes)
    margin = 4 + 2 * product.cells_lost(effort)
    np.testing.assert_allclose(found, trim(expected, margin), atol=2e-3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", choices=CANONICAL)
    parser.add_argument("effort", choices=WIDTHS)
    parser.add_argument("checkpoint", type=Path)
    arguments = parser.parse_args()
    pattern, effort = arguments.pattern, arguments.effort
    network = Network(pattern, effort)
    start_from(network, read_weights(arguments.checkpoint))
    np.savez(resource(f"{pattern}-{effort}.npz"), **weights_of(network))
    check(pattern, effort, network)


if __name__ == "__main__":
    main()
