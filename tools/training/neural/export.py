"""Write a checkpoint as ONNX and .npz.

python -m tools.training.neural.export CHECKPOINT OUT.onnx.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import onnxruntime
import torch

from denoise_gui._base.planes import trim
from denoise_gui.methods.neural.conditions import COUNT
from denoise_gui.methods.neural.network import CROP, REACH
from tools.training.neural.network import Network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoints", type=Path, nargs="+", help="several are averaged")
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    network, as_trained = Network(cropping=True).eval(), Network().eval()
    saved = [torch.load(file)["weights"] for file in arguments.checkpoints]
    for one in (network, as_trained):
        one.load_state_dict({key: sum(run[key] for run in saved) / len(saved) for key in saved[0]})

    def inputs(height: int, width: int) -> dict[str, torch.Tensor]:
        return {
            "guess": torch.rand(1, 3, 2 * height, 2 * width),
            "removed": torch.randn(1, 3, 2 * height, 2 * width) / 10,
            "unsure": torch.randn(1, 3, 2 * height, 2 * width) / 40,
            "conditions": torch.randn(1, COUNT, height, width) / 3,
            "sigmas": 0.1 + torch.rand(1, 3, height, width) / 10,
        }

    sides = {name: {2: f"{name}_height", 3: f"{name}_width"} for name in inputs(8, 8)}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network, tuple(inputs(64, 64).values()), arguments.out, input_names=list(sides),
            output_names=["correction"], dynamic_axes=sides, opset_version=17, dynamo=False,
        )  # fmt: skip
    weights = {name: one.contiguous().numpy() for name, one in network.state_dict().items()}
    np.savez(arguments.out.with_suffix(".npz"), **weights)
    trial = inputs(60, 84)
    session = onnxruntime.InferenceSession(arguments.out)
    found = session.run(None, {name: tensor.numpy() for name, tensor in trial.items()})[0]
    expected = trim(as_trained(**trial).detach().numpy(), REACH)
    np.testing.assert_allclose(trim(found, REACH - CROP), expected, atol=1e-4)


if __name__ == "__main__":
    main()
