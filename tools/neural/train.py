"""Train the network. Run the same command again to resume: python -m tools.neural.train PHOTOS."""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch

from denoise_gui._files import replacing
from tools.neural.examples import Example, as_batch, make_example, random_patch
from tools.neural.network import WIDTHS, Network
from tools.neural.optimiser import Soap
from tools.training.scenes import load_photos

_BATCH, _POOL, _WARM_UP = 12, 200, 100
_FRESH_EVERY = 7  # steps between new examples
_HELD_OUT = 10  # one photo in so many chooses the checkpoint


def loss_of(network: Network, batch: list[torch.Tensor]) -> torch.Tensor:
    """The log of each patch's error, so that all noise levels count. Flat ones must not rule."""
    *inputs, correction = batch
    error = (network(*inputs) - correction).square().mean((1, 2, 3))
    return (error + 0.1 * inputs[3].square().mean((1, 2, 3)) + 3e-7).log().mean()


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
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--every", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=1.7e-3)
    parser.add_argument("--widths", type=int, nargs="+", default=WIDTHS)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    photos = [photo for folder in arguments.photos for photo in load_photos(folder)]
    rng = np.random.default_rng(0)
    held_out = [make_example(rng, photos[::_HELD_OUT]) for _ in range(60)]
    del photos[::_HELD_OUT]

    network = Network(tuple(arguments.widths)).to(memory_format=torch.channels_last)
    optimiser, done, best = Soap(network.parameters()), 0, -np.inf
    arguments.folder.mkdir(exist_ok=True, parents=True)
    if (last := arguments.folder / "last.pt").exists():
        saved = torch.load(last)
        network.load_state_dict(saved["weights"])
        optimiser.state, done, best = saved["optimiser"], saved["step"], saved["best"]
    rng, start = np.random.default_rng([1, done]), time.process_time()
    pool = [make_example(rng, photos) for _ in range(_POOL)]
    for step in range(done + 1, arguments.steps + 1):
        if step % _FRESH_EVERY == 0:
            pool[step // _FRESH_EVERY % _POOL] = make_example(rng, photos)
        network.zero_grad()
        patches = [random_patch(rng, pool[i]) for i in rng.integers(_POOL, size=_BATCH)]
        loss_of(network, as_batch(patches)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        # Level, then falling to nothing: until it falls, a run can be made longer or shorter.
        share = min(1, step / _WARM_UP, (1 - step / arguments.steps) / 0.85 + 1e-3)
        optimiser.step(step, arguments.rate * share)
        if step % arguments.every == 0 or step == arguments.steps:
            gain = gain_in_db(network, held_out)
            print(f"step {step}: {gain:.3f} dB, {time.process_time() - start:.0f} s", flush=True)
            saved = {"weights": network.state_dict(), "optimiser": optimiser.state, "step": step}
            for path in [last, *[arguments.folder / "best.pt"] * (gain > best)]:
                with replacing(path) as file:
                    torch.save(saved | {"best": max(best, gain)}, file)
            best = max(best, gain)


if __name__ == "__main__":
    main()
