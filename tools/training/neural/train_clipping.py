"""Train the undoing of clipping.

python -m tools.training.neural.train_clipping PHOTOS... -o WEIGHTS.npz.
"""

import argparse
from collections import OrderedDict
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from denoise_gui._base.planes import Floats, from_luma_chroma, to_planes, trim
from denoise_gui.methods.neural import clipping
from denoise_gui.noise.picture.estimate import estimate
from tools.training.neural.examples import example_of, with_its_bias
from tools.training.pictures import make_picture
from tools.training.scenes import load_photos, split

_SHARES = {"phone": 50, "camera": 12, "white": 32, "photons": 8, "film": 4, "microscope": 6}
_SIDE, _CELLS_KEPT, _WIDTH = 192, 400, 32


def samples(rng: Generator, photos: list[Floats]) -> Floats:
    """Rows of features, each ending in the true shift; from a picture that would be corrected."""
    while True:
        picture = make_picture(rng, photos, _SIDE, _SHARES)
        if picture.kind == "white" and rng.random() < 0.5:  # Photos have more black than white.
            picture = picture._replace(noisy=1 - picture.noisy, clean=1 - picture.clean)
        noise = estimate(picture.noisy, picture.evidence)
        if noise.span == (0, 1) and clipping.is_evident(noise):
            break
    example, channels = example_of(picture, matched=False), len(noise.variance)
    assert example is not None
    guess, removed = (from_luma_chroma(one[:channels]) for one in example[:2])
    features, sigma = clipping.describe(guess, removed, noise.plain)
    shift = to_planes(picture.clean - with_its_bias(picture.noisy, picture.clean))
    # A camera's JPEG has the tones that its maker chose, and a microscope's counts are data.
    shift *= picture.plain or picture.kind not in ("camera", "microscope")
    shift = trim(clipping.by_cell(shift), clipping.MARGIN // clipping.CELL - 1) / sigma
    rows = np.concatenate([features, shift[..., None].clip(-1, 1)], axis=-1)
    return rng.choice(rows.reshape(-1, rows.shape[-1]), _CELLS_KEPT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("-o", "--out", type=Path, required=True)
    parser.add_argument("--pictures", type=int, default=2000)
    parser.add_argument("--steps", type=int, default=12_000)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    photos = split([photo for folder in arguments.photos for photo in load_photos(folder)])
    rows, held_out = (
        torch.from_numpy(np.concatenate([samples(rng, some) for _ in range(count)]))
        for some, count in zip(photos, (arguments.pictures, arguments.pictures // 10), strict=True)
    )
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    sizes = clipping.FEATURES, _WIDTH, _WIDTH, 1
    for index, name in enumerate(clipping.LAYERS):
        layers |= {f"before_{name}": nn.ReLU()} if index else {}
        layers[name] = nn.Linear(*sizes[index : index + 2])
    network = nn.Sequential(layers)
    optimiser = torch.optim.AdamW(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=arguments.steps)
    for _ in range(arguments.steps):
        batch = rows[torch.randint(len(rows), (1024,))]
        optimiser.zero_grad()
        nn.functional.smooth_l1_loss(network(batch[:, :-1]), batch[:, -1:], beta=0.1).backward()
        optimiser.step()
        schedule.step()
    before = held_out[:, -1:]
    after = before - network(held_out[:, :-1]).detach()
    errors = (float(one.square().mean()) ** 0.5 for one in (before, after))
    print("shift in σ, held out: {:.3f} to {:.3f}".format(*errors))
    np.savez(arguments.out, **{name: one.numpy() for name, one in network.state_dict().items()})


if __name__ == "__main__":
    main()
