"""Train a RAW network.

Run the same command again to resume: python -m tools.training.mosaic.train.
"""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from denoise_gui._base.files import replacing
from denoise_gui._base.planes import Floats
from denoise_gui.photo.raw.patterns import CANONICAL, Pattern
from tools.training.mosaic.examples import Example, as_batch, busyness, random_example
from tools.training.mosaic.growing import read_weights, start_from
from tools.training.mosaic.network import WIDTHS, Network
from tools.training.mosaic.scenes import make_light
from tools.training.optimiser import Soap
from tools.training.scenes import blur, load_photos

_SCENE, _POOL, _WARM_UP = 192, 500, 100
_WIDEST_COVARIANCE = 600
_TRIES = 3  # places in a scene, of which the busiest is taken
_CALM = 0.03
_FRINGED = 0.33  # of the examples
_HELD_OUT = 16  # one photo in so many shows the progress
# A patch's side and the batch's size. Small patches teach more, large ones teach wide averaging.
_SMALL, _LARGE = (48, 16), (96, 4)
# Added to a patch's squared error, lest flat ones rule: a constant, and a share of the noise.
_FLOOR, _NOISE_FLOOR = 8e-6, 0.015
_SCORE_FLOOR = 4e-6
_WEIGHTS = {1: 1, 8: 1, 48: 4}  # of the error in squares of each side: noise, blotches and casts
_COLOUR_BLOTCH, _COLOUR_BLOTCH_WEIGHT = 12, 3  # They show more than their error says, as on skin.


def errors_of(network: Network, batch: list[Tensor]) -> Tensor:
    """In sRGB as it is encoded, continued beyond its gamut."""
    *inputs, truth, to_srgb = batch
    found, truth = (
        torch.einsum("nij,njyx->niyx", to_srgb, one) for one in (network(*inputs), truth)
    )
    # Beside a bright channel, an error in a nearly empty one does not show.
    toe = 0.002 + 0.015 * truth.amax(1, keepdim=True).clamp(min=0)
    found, truth = (one * (one.abs() + toe) ** (1 / 2.3 - 1) for one in (found, truth))
    return found - truth


def loss_of(network: Network, batch: list[Tensor]) -> Tensor:
    """The log of each patch's error, so that all noise levels count."""
    errors = errors_of(network, batch)
    error = sum(
        weight * F.avg_pool2d(errors, side).square().mean((1, 2, 3))
        for side, weight in _WEIGHTS.items()
    )
    blotches = F.avg_pool2d(errors, _COLOUR_BLOTCH)
    colour = blotches - blotches.mean(1, keepdim=True)
    error = error + _COLOUR_BLOTCH_WEIGHT * colour.square().mean((1, 2, 3))
    _, _, slope, intercept, *_, truth, _ = batch
    level = truth.mean(1, keepdim=True)
    noise = ((slope * level + intercept) / (5 * (level + 0.003) ** 1.13)).mean((1, 2, 3))
    return (error + _FLOOR + _NOISE_FLOOR * noise).log().mean()


@torch.no_grad()
def decibels(network: Network, batches: list[list[Tensor]]) -> float:
    errors = torch.cat([errors_of(network, batch).square().mean((1, 2, 3)) for batch in batches])
    return -10 * float((errors + _SCORE_FLOOR).log10().mean())


def _scene(rng: np.random.Generator, photos: list[Floats]) -> Floats:
    """Most of a photo is calm, and that is learned early. So calm scenes are often passed over."""
    while True:
        light = make_light(rng, photos, _SCENE)
        if busyness(light) > _CALM * rng.uniform(-0.3, 1):
            return light


def _example(
    rng: np.random.Generator, light: Floats, pattern: Pattern, side: int, tries: int
) -> Example:
    fringed = rng.random() < _FRINGED
    if fringed and rng.random() < 0.4:  # A lens that fringes is seldom perfectly sharp.
        light = blur(light, rng.uniform(0.5, 0.9))
    return random_example(rng, light, pattern, side, tries, fringed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", choices=CANONICAL)
    parser.add_argument("effort", choices=WIDTHS)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("--folder", type=Path, default=Path("checkpoints"))
    parser.add_argument("--start", type=Path, help="weights to begin from, no larger than these")
    parser.add_argument("--filters", type=Path, help="this pattern's, if --start is the other's")
    parser.add_argument("--bfloat16", action="store_true", help="faster where the CPU has it")
    parser.add_argument("--steps", type=int, default=33_000)
    parser.add_argument("--every", type=int, default=500, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=1.2e-3)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    photos = [photo for folder in arguments.photos for photo in load_photos(folder)]
    pattern, rng = CANONICAL[arguments.pattern], np.random.default_rng(0)
    lights = [make_light(rng, photos[::_HELD_OUT], _SCENE) for _ in range(96)]
    examples = [_example(rng, light, pattern, 96, 1) for light in lights]
    held_out = [as_batch(examples[first::12]) for first in range(12)]
    del photos[::_HELD_OUT]

    network = Network(arguments.pattern, arguments.effort, arguments.bfloat16)
    network.to(memory_format=torch.channels_last)
    optimiser, done = Soap(network.parameters(), _WIDEST_COVARIANCE), 0
    arguments.folder.mkdir(exist_ok=True, parents=True)
    if (last := arguments.folder / f"{arguments.pattern}-{arguments.effort}.pt").exists():
        saved = torch.load(last)
        network.load_state_dict(saved["weights"])
        optimiser.state, done = saved["optimiser"], saved["step"]
    elif arguments.start:
        weights, own = (read_weights(one or arguments.start) for one in (None, arguments.filters))
        weights |= {name: own[name] for name in ("filters.detail", "filters.direct")}
        start_from(network, weights)
    print(f"step {done}: {decibels(network, held_out):.3f} dB", flush=True)
    rng, start = np.random.default_rng([1, done]), time.monotonic()
    pool = [_scene(rng, photos) for _ in range(_POOL)]
    for step in range(done + 1, arguments.steps + 1):
        pool[step % _POOL] = _scene(rng, photos)
        progress = step / arguments.steps
        side, count = _LARGE if rng.random() < 0.1 + 0.6 * progress**2 else _SMALL
        lights = (pool[index] for index in rng.integers(_POOL, size=count))
        batch = as_batch([_example(rng, light, pattern, side, _TRIES) for light in lights])
        network.zero_grad()
        loss_of(network, batch).backward()
        if not torch.nn.utils.clip_grad_norm_(network.parameters(), 1).isfinite():
            raise SystemExit(f"The gradient is not finite at step {step}.")
        # Level, then falling to nothing: until it falls, a run can be made longer or shorter.
        optimiser.step(step, arguments.rate * min(1, step / _WARM_UP, (1 - progress) / 0.75 + 1e-3))
        if step % arguments.every == 0 or step == arguments.steps:
            score, seconds = decibels(network, held_out), time.monotonic() - start
            print(f"step {step}: {score:.3f} dB, {seconds:.0f} s", flush=True)
            saved = {"weights": network.state_dict(), "optimiser": optimiser.state, "step": step}
            with replacing(last) as file:
                torch.save(saved, file)


if __name__ == "__main__":
    main()
