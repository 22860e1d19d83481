"""Train the network. Run the same command again to resume: python -m tools.neural.train PHOTOS."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import torch

from denoise_gui._files import replacing
from denoise_gui._planes import Floats
from tools.neural.examples import Example, as_batch, make_example, random_patch
from tools.neural.network import WIDTHS, Network
from tools.training.optimiser import Soap
from tools.training.scenes import load_photos, split

_BATCH, _POOL, _WARM_UP = 6, 260, 100
_UNSEEN = 3e-6  # a squared error of 55 dB
_FRESH_EVERY = 6  # steps between new examples


def loss_of(network: Network, batch: list[torch.Tensor]) -> torch.Tensor:
    """The log of each patch's error, so that all noise levels count. Flat ones must not rule."""
    *inputs, correction = batch
    error = (network(*inputs) - correction).square().mean((1, 2, 3))
    variance = inputs[-1].square().mean((1, 2, 3))
    floor = (3 * variance).clamp(max=_UNSEEN) + 1e-12  # Deep data has noise far below it.
    return (error + 0.05 * variance + floor).log().mean()


def _set_up_thread() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


class Stream:
    """One thread's examples. They are slow to make, so each serves a few times."""

    def __init__(self, rng: np.random.Generator, photos: list[Floats]) -> None:
        self._rng, self._photos, self._steps = rng, photos, 0
        self._pool: list[Example] = []

    def gradients(self, network: Network) -> tuple[torch.Tensor, ...]:
        self._steps += 1
        if self._steps % _FRESH_EVERY == 0:
            del self._pool[0]
        while len(self._pool) < _POOL:
            self._pool.append(make_example(self._rng, self._photos))
        patches = [
            random_patch(self._rng, self._pool[i]) for i in self._rng.integers(_POOL, size=_BATCH)
        ]
        return torch.autograd.grad(loss_of(network, as_batch(patches)), list(network.parameters()))


@torch.no_grad()
def gain_in_db(network: Network, examples: list[Example]) -> float:
    """Over the first guess."""
    gains = []
    for *inputs, correction in (as_batch([one]) for one in examples):
        after = (network(*inputs) - correction).square().mean()
        gains.append(10 * float(((correction.square().mean() + 1e-6) / (after + 1e-6)).log10()))
    return float(np.mean(gains))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("--folder", type=Path, default=Path("checkpoints"))
    parser.add_argument("--start", type=Path, help="weights to go on from, as exported")
    parser.add_argument("--steps", type=int, default=27_000)
    parser.add_argument("--every", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=1.7e-3)
    parser.add_argument("--widths", type=int, nargs="+", default=WIDTHS)
    parser.add_argument("--threads", type=int, default=2, help="each takes a batch a step")
    arguments = parser.parse_args()
    _set_up_thread()
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    photos, others = split([photo for folder in arguments.photos for photo in load_photos(folder)])
    held_out = [make_example(np.random.default_rng(seed), others) for seed in range(80)]

    network = Network(tuple(arguments.widths)).to(memory_format=torch.channels_last)
    optimiser, done, best = Soap(network.parameters()), 0, -np.inf
    arguments.folder.mkdir(exist_ok=True, parents=True)
    if (last := arguments.folder / "last.pt").exists():
        saved = torch.load(last)
        network.load_state_dict(saved["weights"])
        optimiser.state, done, best = saved["optimiser"], saved["step"], saved["best"]
    elif arguments.start:
        network.load_state_dict(
            {k: torch.from_numpy(v) for k, v in np.load(arguments.start).items()}
        )
    streams = [
        Stream(np.random.default_rng([1, done, n]), photos) for n in range(arguments.threads)
    ]
    threads, start = (
        ThreadPoolExecutor(arguments.threads, initializer=_set_up_thread),
        time.monotonic(),
    )
    for step in range(done + 1, arguments.steps + 1):
        found = threads.map(lambda stream: stream.gradients(network), streams)
        for parameter, *parts in zip(network.parameters(), *found, strict=True):
            parameter.grad = sum(parts) / len(parts)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        # Level, then falling to nothing: until it falls, a run can be made longer or shorter.
        share = min(1, step / _WARM_UP, (1 - step / arguments.steps) / 0.85 + 1e-3)
        optimiser.step(step, arguments.rate * share)
        if step % arguments.every == 0 or step == arguments.steps:
            gain = gain_in_db(network, held_out)
            print(f"step {step}: {gain:.3f} dB, {time.monotonic() - start:.0f} s", flush=True)
            saved = {"weights": network.state_dict(), "optimiser": optimiser.state, "step": step}
            for path in [last, *[arguments.folder / "best.pt"] * (gain > best)]:
                with replacing(path) as file:
                    torch.save(saved | {"best": max(best, gain)}, file)
            best = max(best, gain)


if __name__ == "__main__":
    main()
