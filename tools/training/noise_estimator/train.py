"""Train the estimator. Run the same command again to resume.

python -m tools.training.noise_estimator.train HELD_OUT.npz EXAMPLES.npz... -o WEIGHTS.npz
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional as F

from denoise_gui._base.files import replacing
from denoise_gui.noise.model import FREQUENCIES
from denoise_gui.noise.picture.reader import MIDDLE, ROUNDS, SPACINGS, nearness, read
from tools.training.noise_estimator.examples import SHARES
from tools.training.optimiser import Soap

Batch = dict[str, Any]
_WIDTH, _CELLS_A_BATCH, _WARM_UP = 64, 2600, 100
# The middle frequencies decide how a photo comes out; the coarsest are measured worst.
_IMPORTANCE = torch.tensor([0.4, 0.8, 1.2, 1.5, 1.5, 1.5, 1.3, 1, 0.6, 0.3]) / 10
_CHANNEL_IMPORTANCE = torch.tensor([0.6, 0.2, 0.2])
_EVENNESS = 0.06  # the price of a gain, so that even noise gets an even map
_ONE_IN_FIVE = 0.2


def new_weights(features: int, overall: int) -> dict[str, Any]:
    wide = _WIDTH
    shapes = {
        "overall": (overall, wide, 0.5), "entry1": (features, wide, 1), "entry2": (wide, wide, 1),
        "out": (wide, 8, 0.05), "curve": (wide, 3, 0.05), "curve.trust": (wide, 1, 0.3),
        "summary": (wide, wide, 1), "summary.trust": (wide, 1, 0.3), "plain": (wide, 1, 0.1),
        "shape": (wide, 3 * len(FREQUENCIES), 0.1),
    }  # fmt: skip
    for index in range(ROUNDS):
        parts = ["whole1", "whole2", "knots1", "knots2", "to_knots", "to_places", "cell1", "cell2"]
        parts += [f"{verb}{grid}" for verb in ("hear", "tell") for grid in range(len(SPACINGS))]
        shapes |= {f"round{index}.{part}": (wide, wide, 0.6) for part in parts}
        shapes[f"round{index}.trust"] = wide, 1, 0.5
    weights = {}
    for name, (inputs, outputs, size) in shapes.items():
        weights[f"{name}.matrix"] = torch.randn(inputs, outputs) * size / inputs**0.5
        weights[f"{name}.bias"] = torch.zeros(1, outputs)
    return {name: torch.nn.Parameter(values) for name, values in weights.items()}


def losses(weights: dict[str, Any], batch: Batch) -> Any:
    """For each picture: the errors in log level and log spectrum, then the lesser terms."""
    count, rows, columns = batch["moving"].shape
    blocks = nearness(batch["brightness"].flatten(1), batch["knots"], torch)
    near = blocks.view(count, rows * columns, 4, -1).mean(2)
    found = read(weights, batch["features"], batch["overall"], batch["energy"], near, torch)

    shape, floor = batch["shape"].nan_to_num(1), batch["floor"].view(-1, 1, 1, 1, 1)
    middle = shape[..., MIDDLE].mean(-1)
    truth = batch["level"] + middle.log()[:, None, None, None]
    guess = (blocks @ found.curve.exp() + 1e-12).log().view_as(truth) + found.gain[..., None, :]
    seen_guess, seen_truth = torch.logaddexp(guess, floor), torch.logaddexp(truth, floor)
    weight = batch["moving"] + 0.1
    weight = weight / weight.sum((1, 2), keepdim=True)

    def over_cells(values: Any) -> Any:
        return (values * weight).sum((1, 2))

    error = F.smooth_l1_loss(seen_guess, seen_truth, reduction="none", beta=0.15)
    level = over_cells(error.mean(3) @ _CHANNEL_IMPORTANCE)
    # A spectrum matters as far as there is noise to have it.
    floor = floor[..., 0, 0]
    usual = truth.exp().mean((1, 2, 3)).log()[..., None].maximum(floor)
    spectra = found.shape, (shape / middle[..., None]).log()
    spectra = tuple(
        torch.logaddexp(usual + one, torch.logaddexp(floor, usual - 7)) for one in spectra
    )
    error = F.smooth_l1_loss(spectra[0], spectra[1], reduction="none", beta=0.1)
    spectrum = error @ _IMPORTANCE @ _CHANNEL_IMPORTANCE

    miss = (seen_truth.logsumexp(-1) - seen_guess.detach().logsumexp(-1)).mean(3) + found.doubt
    lesser = over_cells(0.3 * miss * (_ONE_IN_FIVE - (miss < 0).float()))
    lesser += _EVENNESS * over_cells(found.gain.abs() @ _CHANNEL_IMPORTANCE)
    lesser += 0.05 * F.binary_cross_entropy_with_logits(
        found.plain, batch["plain"], reduction="none"
    )
    return torch.stack([level, spectrum, lesser], 1)


def load(files: list[Path]) -> dict[str, list[Batch]]:
    """By the pictures' size, a group from each file."""
    groups: dict[str, dict[Path, Batch]] = defaultdict(lambda: defaultdict(dict))
    for file in files:
        for name, values in np.load(file).items():
            size, key = name.split(".")
            groups[size][file][key] = torch.from_numpy(values)
    return {size: list(found.values()) for size, found in groups.items()}


def _taken(group: Batch, chosen: Any) -> Batch:
    batch = {key: values[chosen] for key, values in group.items()}
    return {key: one.float() if one.is_floating_point() else one for key, one in batch.items()}


def random_batch(rng: np.random.Generator, groups: list[Batch]) -> Batch:
    group = groups[rng.integers(len(groups))]
    count = min(12, round(_CELLS_A_BATCH / group["moving"][0].numel()))
    batch = _taken(group, rng.integers(len(group["moving"]), size=count))
    # A little noise for each picture, so that it leans on no one detail of the simulation.
    batch["features"] += 0.03 * torch.randn_like(batch["features"][:, :1, :1])
    return batch


@torch.no_grad()
def report(weights: dict[str, Any], data: dict[str, list[Batch]]) -> str:
    found, kinds = [], []
    for group, *_ in data.values():
        for chosen in torch.arange(len(group["kind"])).split(8):
            found.append(losses(weights, _taken(group, chosen)))
        kinds.append(group["kind"])
    errors, kind = torch.cat(found), torch.cat(kinds)
    by_kind = (f"{name} {errors[kind == at, 0].mean():.3f}" for at, name in enumerate(SHARES))
    return f"level {errors[:, 0].mean():.4f}, spectrum {errors[:, 1].mean():.4f}; " + ", ".join(
        by_kind
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("held_out", type=Path)
    parser.add_argument("examples", type=Path, nargs="+")
    parser.add_argument("-o", "--out", type=Path, required=True)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--steps", type=int, default=16_000)
    parser.add_argument("--every", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=2e-3)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    held_out, data = load([arguments.held_out]), load(arguments.examples)
    sizes = list(data.values())
    counts = np.array([sum(len(group["kind"]) for group in groups) for groups in sizes])
    weights = new_weights(*(sizes[0][0][key].shape[-1] for key in ("features", "overall")))
    done, state = 0, None
    if (checkpoint := arguments.out.with_suffix(".pt")).exists():
        weights, state, done = torch.load(checkpoint)
    elif arguments.start:
        for name, values in np.load(arguments.start).items():
            weights[name].data = torch.from_numpy(values).float()
    optimiser, rng, start = Soap(weights.values()), np.random.default_rng(done), time.monotonic()
    optimiser.state = state or optimiser.state
    for step in range(done + 1, arguments.steps + 1):
        for parameter in weights.values():
            parameter.grad = None
        for size in rng.choice(len(sizes), 2, p=counts / counts.sum()):
            (
                losses(weights, random_batch(rng, sizes[size])).mean(0) @ torch.tensor([1, 0.7, 1])
            ).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 2)
        share = min(1, step / _WARM_UP, (1 - step / arguments.steps) / 0.8 + 1e-3)
        optimiser.step(step, arguments.rate * share)
        if step % arguments.every == 0 or step == arguments.steps:
            print(
                f"{step}, {time.monotonic() - start:.0f} s: {report(weights, held_out)}", flush=True
            )
            with replacing(checkpoint) as file:
                torch.save((weights, optimiser.state, step), file)
            stored: Any = {name: one.detach().half().numpy() for name, one in weights.items()}
            with replacing(arguments.out) as file:
                np.savez(file, **stored)


if __name__ == "__main__":
    main()
