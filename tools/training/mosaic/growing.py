"""Starting a network from the weights of a smaller one, whose answers it then gives."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from tools.training.mosaic.network import Network


def read_weights(path: Path) -> dict[str, Tensor]:
    """By the network's own names, from a checkpoint or from a file that the product reads."""
    if path.suffix != ".npz":
        return dict(torch.load(path)["weights"])
    with np.load(path) as stored:
        weights = {name: torch.from_numpy(stored[name]).float() for name in stored.files}
    del weights["means"]
    filters = weights.pop("filters")
    weights["filters.detail"], weights["filters.direct"] = filters[:-12], filters[-12:]
    for level in range(2):
        weights[f"stems.{level}.filters"] = weights.pop(f"stems.{level}.weight")
    return weights


@torch.no_grad()
def start_from(network: Network, smaller: dict[str, Tensor]) -> None:
    """New channels and blocks keep their random weights, but nothing old listens to them yet."""
    for name, own in network.state_dict().items():
        if name in smaller:
            old = smaller[name]
            own[: len(old)] = 0
            own[tuple(map(slice, old.shape))] = old
        elif name.endswith("second.weight"):
            own.zero_()
