"""Write a checkpoint as the product reads it: python -m tools.demosaic.export PATTERN FILE."""

import argparse
from pathlib import Path

import numpy as np
import torch

from denoise_gui._planes import trim
from denoise_gui._resources import resource
from denoise_gui.methods.mosaic import network as product
from denoise_gui.photo.raw.patterns import CANONICAL
from tools.demosaic.examples import as_batch, random_example
from tools.demosaic.network import Network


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
def check(pattern: str, network: Network) -> None:
    """The product's own code must give what was trained."""
    rng = np.random.default_rng(0)
    light = np.kron(rng.random((20, 20, 3)) ** 3, np.ones((9, 9, 1))) * 1.5
    example = random_example(rng, light, CANONICAL[pattern], 168)
    expected = network(*as_batch([example])[:4])[0].numpy()
    # The coarsest level's cells start half a cell in, where nothing is padded.
    mosaic, saturated = (trim(one[0], 4) for one in example[:2])
    curves = example.slope.ravel(), example.intercept.ravel()
    found = product.for_pattern(pattern)(mosaic, saturated, *curves, (2, 2))
    np.testing.assert_allclose(found, trim(expected, 48), atol=2e-3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", choices=CANONICAL)
    parser.add_argument("checkpoint", type=Path)
    arguments = parser.parse_args()
    network = Network(arguments.pattern)
    network.load_state_dict(torch.load(arguments.checkpoint)["weights"])
    np.savez(resource(f"{arguments.pattern}.npz"), **weights_of(network))
    check(arguments.pattern, network)


if __name__ == "__main__":
    main()
