"""Train the network.

Run the same command again to resume: python -m tools.training.neural.train PHOTOS.
"""

import argparse
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from multiprocessing.synchronize import Barrier
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor

from denoise_gui._base.files import replacing
from denoise_gui._base.planes import Floats
from tools.training.neural.examples import SHARES, Example, as_batch, make_example, random_patch
from tools.training.neural.network import Network
from tools.training.optimiser import Soap
from tools.training.scenes import load_photos, split

_BATCH, _BATCHES, _WARM_UP = 8, 2, 150  # A small batch stays in the cache.
_UNSEEN = 3e-6  # a squared error of 55 dB
# Examples are slow to make, so each serves some 64 patches. Making many at a time evens out
# the workers' waiting.
_LEAST_POOL, _POOL, _FRESH, _FRESH_EVERY = 200, 400, 25, 200


def loss_of(network: Network, batch: list[Tensor], bfloat16: bool) -> Tensor:
    """The log of each patch's error, so that all noise levels count. Flat ones must not rule."""
    *inputs, correction, usual_error = batch
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        error = (network(*inputs) - correction).square().mean((1, 2, 3))
    variance = inputs[-1].square().mean((1, 2, 3))
    floor = (3 * variance).clamp(max=_UNSEEN) + 1e-12  # Deep data has noise far below it.
    return (error + 0.5 * usual_error.flatten() + 0.03 * variance + floor).log().mean()


def batches(rng: np.random.Generator, photos: list[Floats]) -> Iterator[list[Tensor]]:
    pool = deque((make_example(rng, photos) for _ in range(_LEAST_POOL)), _POOL)
    while True:
        for _ in range(_FRESH_EVERY):
            yield as_batch([random_patch(rng, pool[i]) for i in rng.choice(len(pool), _BATCH)])
        pool.extend(make_example(rng, photos) for _ in range(_FRESH))


def held_out_examples(photos: list[Floats]) -> list[tuple[str, Example]]:
    kinds = [kind for kind, share in SHARES.items() for _ in range(share)]
    return [
        (kind, make_example(np.random.default_rng(seed), photos, {kind: 1}))
        for seed, kind in enumerate(kinds)
        if kind != "clean"
    ]


@torch.no_grad()
def report(network: Network, examples: list[tuple[str, Example]]) -> str:
    """The gain over the first guess, in dB."""
    gains = defaultdict(list)
    for kind, example in examples:
        *inputs, correction, before = as_batch([example])
        after = (network(*inputs) - correction).square().mean()
        for name in ("all", kind):
            gains[name].append(10 * float(((before + 1e-6) / (after + 1e-6)).log10()))
    return ", ".join(f"{name} {np.mean(found):.3f}" for name, found in gains.items())


def _work(
    rank: int, arguments: argparse.Namespace, network: Network, done: int,
    photos: list[Floats], gradients: Tensor, together: Barrier,
) -> None:  # fmt: skip
    """One process. The weights are shared: each takes its own batches, and moves its own layers."""
    torch.set_flush_denormal(True)
    photos, others = split(photos)
    held_out = held_out_examples(others) if rank == 0 else []
    stream, parameters = (
        batches(np.random.default_rng([rank, done]), photos),
        [*network.parameters()],
    )
    own = sorted(parameters, key=torch.numel)[rank :: len(gradients)]
    optimiser, start = Soap(own), time.monotonic()
    loss: Callable[..., Tensor] = torch.compile(loss_of) if arguments.fast else loss_of
    for step in range(done + 1, arguments.steps + 1):
        gradients[rank] = 0
        for _ in range(_BATCHES):
            found = torch.autograd.grad(loss(network, next(stream), arguments.fast), parameters)
            gradients[rank] += torch.cat([one.flatten() for one in found]) / _BATCHES
        together.wait()
        mean = gradients.mean(0)
        parts = (mean / mean.norm().clamp(min=1)).split([one.numel() for one in parameters])
        for parameter, part in zip(parameters, parts, strict=True):
            parameter.grad = part.view(parameter.shape)
        # Level, then falling to nothing: until it falls, a run can be made longer or shorter.
        share = min(1, (step - done) / _WARM_UP, (1 - step / arguments.steps) / 0.7 + 1e-3)
        optimiser.step(step - done, arguments.rate * share)
        together.wait()
        if rank == 0 and (step % arguments.every == 0 or step == arguments.steps):
            print(
                f"{step}, {time.monotonic() - start:.0f} s: {report(network, held_out)}", flush=True
            )
            with replacing(arguments.folder / "last.pt") as file:
                torch.save({"weights": network.state_dict(), "step": step}, file)


@torch.no_grad()
def _start_from(network: Network, file: Path) -> None:
    """The weights may be a narrower network's. The channels that they lack start unheard."""
    for name, values in np.load(file).items():
        weights = network.get_parameter(name)
        weights[: len(values)] = 0
        weights[tuple(map(slice, values.shape))] = torch.from_numpy(values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("--folder", type=Path, default=Path("checkpoints"))
    parser.add_argument("--start", type=Path, help="weights to go on from, as exported")
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--every", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=8e-4)
    parser.add_argument("--workers", type=int, default=2, help="each takes 16 patches a step")
    parser.add_argument("--fast", action="store_true", help="needs bfloat16 and a C++ compiler")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    network, done = Network().to(memory_format=torch.channels_last), 0
    arguments.folder.mkdir(exist_ok=True, parents=True)
    if (last := arguments.folder / "last.pt").exists():
        saved = torch.load(last)
        network.load_state_dict(saved["weights"])
        done = saved["step"]
    elif arguments.start:
        _start_from(network, arguments.start)
    photos = [photo for folder in arguments.photos for photo in load_photos(folder)]
    gradients = torch.zeros(arguments.workers, sum(map(torch.numel, network.parameters())))
    together = torch.multiprocessing.get_context("fork").Barrier(arguments.workers)
    shared = arguments, network.share_memory(), done, photos, gradients.share_memory_(), together
    torch.multiprocessing.start_processes(_work, shared, arguments.workers, start_method="fork")


if __name__ == "__main__":
    main()
