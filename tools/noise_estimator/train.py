"""Train the estimator: python -m tools.noise_estimator.train EXAMPLES.npz... -o WEIGHTS.npz."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch

from denoise_gui.noise.model import FREQUENCIES
from denoise_gui.noise.picture.estimate import predict

_PHOTO, _BIN = 128, 64
_BATCH = 128
_HELD_OUT = 1000
# The middle frequencies decide how a photo comes out; the coarsest are measured worst.
_IMPORTANCE = torch.tensor([0.4, 0.8, 1.2, 1.5, 1.5, 1.5, 1.3, 1, 0.6, 0.3])
_CHANNEL_IMPORTANCE = torch.tensor([2.0, 0.7, 0.7])[:, None]


def _new_weights(whole: int, by_bin: int) -> dict[str, Any]:
    shapes = {
        "photo": (whole, _PHOTO),
        "context": (_PHOTO, _BIN),
        "bin1": (by_bin, _BIN),
        "bin2": (_BIN, _BIN),
        "joint1": (_PHOTO + _BIN, _PHOTO),
        "joint2": (_PHOTO, _PHOTO),
        "feedback": (_PHOTO, _BIN),
        "level1": (_BIN, _BIN),
        "level2": (_BIN, 3),
        "shape": (_PHOTO, 3 * len(FREQUENCIES)),
    }
    weights = {}
    for name, (inputs, outputs) in shapes.items():
        weights[f"{name}.matrix"] = (torch.randn(inputs, outputs) / inputs**0.5).requires_grad_()
        weights[f"{name}.bias"] = torch.zeros(outputs, requires_grad=True)
    return weights


def _loss(weights: dict[str, Any], batch: dict[str, Any]) -> Any:
    """The error in log power at each brightness and frequency, above a floor nobody can see."""
    level, shape = predict(weights, batch["whole"], batch["by_bin"], batch["share"], torch)
    floor = batch["floor"][:, None, None, None]
    guess = torch.logaddexp(level[..., None] + shape[:, None], floor.log())
    truth = (batch["level"][..., None] * batch["shape"].nan_to_num()[:, None] + floor).log()
    weight = batch["share"][..., None, None] * batch["shape"].isfinite()[:, None]
    weight = weight * _IMPORTANCE * _CHANNEL_IMPORTANCE
    error = torch.nn.functional.smooth_l1_loss(guess, truth, reduction="none", beta=0.1)
    return (error * weight).sum() / weight.sum()


def _train(data: dict[str, Any], seed: int, steps: int) -> dict[str, Any]:
    torch.manual_seed(seed)
    weights = _new_weights(data["whole"].shape[-1], data["by_bin"].shape[-1])
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=0.15, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 3e-3, total_steps=steps, pct_start=0.1
    )
    for _ in range(steps):
        chosen = torch.randint(_HELD_OUT, len(data["whole"]), (_BATCH,))
        batch = {key: values[chosen] for key, values in data.items()}
        for key in ("whole", "by_bin"):  # so that it leans on no one detail of the simulation
            batch[key] = batch[key] + 0.02 * torch.randn_like(batch[key])
        optimiser.zero_grad()
        _loss(weights, batch).backward()
        optimiser.step()
        schedule.step()
    seen, unseen = (
        _loss(weights, {key: values[start:][:_HELD_OUT] for key, values in data.items()}).item()
        for start in (_HELD_OUT, 0)
    )
    print(f"network {seed}: loss {seen:.3f}, held out {unseen:.3f}", flush=True)
    return {name: values.detach().numpy() for name, values in weights.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path, nargs="+")
    parser.add_argument("-o", "--out", type=Path, required=True)
    parser.add_argument("--networks", type=int, default=3)
    parser.add_argument("--steps", type=int, default=10_000)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    files = [np.load(path) for path in arguments.examples]
    data = {key: torch.from_numpy(np.concatenate([f[key] for f in files])) for key in files[0]}
    networks = [_train(data, seed, arguments.steps) for seed in range(arguments.networks)]
    stacked: Any = {name: np.array([one[name] for one in networks], "f2") for name in networks[0]}
    np.savez_compressed(arguments.out, **stacked)


if __name__ == "__main__":
    main()
