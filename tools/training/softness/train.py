"""Train the network that reads blur, and write its weights.

python -m tools.training.softness.train PHOTOS OUT.npz
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from denoise_gui._base.planes import Floats
from denoise_gui.lens.blur_reader import SIDE, SIGMAS, STEPS, inputs_for
from tools.training.optimiser import Soap
from tools.training.scenes import load_photos, split
from tools.training.softness import examples
from tools.training.softness.examples import CHANCES, PATTERNS, Example, random_example

_WIDTHS, _WINDOWS = (4, 32, 32, 48, 48, 64), (6, 3, 2, 3, 1)
_POOL, _FRESH, _BATCH = 6000, 2, 96
_WARM_UP, _RATE = 100, 2e-3


class Network(nn.Module):
    def __init__(self, bfloat16: bool) -> None:
        super().__init__()
        self.bfloat16 = bfloat16
        layers = zip(_WIDTHS, _WIDTHS[1:], _WINDOWS, STEPS, strict=False)
        self.convolutions = nn.ModuleList(nn.Conv2d(*layer) for layer in layers)
        self.hidden, self.head = nn.Linear(2 * _WIDTHS[-1], 96), nn.Linear(96, len(SIGMAS))
        first = self.convolutions[0].weight.data
        first[:, 0] = 3 * (first[:, 0] - first[:, 0].mean((1, 2), keepdim=True))

    def forward(self, features: Tensor) -> Tensor:
        for convolution in self.convolutions:
            features = F.relu(convolution(features))
        pooled = torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1)
        return self.head(F.relu(self.hidden(pooled)))


def _patch(rng: np.random.Generator, example: Example) -> Floats:
    """The busier of two, as the product too picks busy ones."""
    corners = rng.integers(examples.SIDE - SIDE + 1, size=(2, 2))
    patches = [example.green[y : y + SIDE, x : x + SIDE].astype(np.float32) for y, x in corners]
    green = max(patches, key=lambda one: np.diff(np.sqrt(np.abs(one[::4, ::2]))).std())
    down, along, turned = rng.integers(2, size=3)
    green = (green.T if turned else green)[:: 1 - 2 * down, :: 1 - 2 * along]
    return inputs_for(green[None], example.slope, example.intercept, PATTERNS[example.pattern])


def _loss(network: Network, rng: np.random.Generator, chosen: list[Example]) -> Tensor:
    """Cross-entropy, with each σ shared between the two classes beside it."""
    inputs = torch.from_numpy(np.concatenate([_patch(rng, example) for example in chosen]))
    places = np.interp([example.sigma for example in chosen], SIGMAS, range(len(SIGMAS)))
    targets = (1 - np.abs(places[:, None] - np.arange(len(SIGMAS)))).clip(0)
    with torch.autocast("cpu", torch.bfloat16, enabled=network.bfloat16):
        scores = network(inputs.permute(0, 3, 1, 2))
    # With the chances added here, the network itself learns likelihoods.
    return F.cross_entropy(scores + torch.from_numpy(np.log(CHANCES)), torch.from_numpy(targets))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("weights", type=Path, help="such as resources/blur_reader.npz")
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--start", type=Path, help="weights to begin from")
    parser.add_argument("--bfloat16", action="store_true", help="faster where the CPU has it")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    rng, (photos, others) = np.random.default_rng(0), split(load_photos(arguments.photos))
    held_out = [random_example(rng, others) for _ in range(512)]
    pool = [random_example(rng, photos) for _ in range(_POOL)]
    network = Network(arguments.bfloat16).to(memory_format=torch.channels_last)
    if arguments.start:
        network.load_state_dict(
            {k: torch.from_numpy(v) for k, v in np.load(arguments.start).items()}
        )
    optimiser = Soap(network.parameters())
    for step in range(1, arguments.steps + 1):
        for index in rng.integers(_POOL, size=_FRESH):
            pool[index] = random_example(rng, photos)
        network.zero_grad()
        _loss(network, rng, [pool[index] for index in rng.integers(_POOL, size=_BATCH)]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step(step, _RATE * min(step / _WARM_UP, 1 - step / arguments.steps))
        if step % 500 == 0:
            with torch.no_grad():
                loss = _loss(network, np.random.default_rng(0), held_out)
            print(f"step {step}: {loss:.3f}", flush=True)
            weights = network.state_dict().items()
            np.savez(arguments.weights, **{k: v.half().contiguous().numpy() for k, v in weights})


if __name__ == "__main__":
    main()
