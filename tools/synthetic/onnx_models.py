"""Small ONNX graphs in the forms that denoisers come in. Their results are easy to work out."""

import json
import zipfile
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper

# It is not symmetric, so that a turned or mirrored window would show.
KERNEL = np.outer([1, 3, 4, 2, 1], [2, 3, 5, 1, 1]) / 132


def save(path: Path, nodes, inputs: dict, constants: dict, dtype=np.float32, **options) -> Path:
    """Write a graph whose `nodes`, each (operator, inputs, output, attributes), end in "output"."""
    kind = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
    graph = helper.make_graph(
        [helper.make_node(name, given, [out], **more) for name, given, out, more in nodes],
        "test",
        [helper.make_tensor_value_info(name, kind, shape) for name, shape in inputs.items()],
        [helper.make_tensor_value_info("output", kind, None)],
        [
            numpy_helper.from_array(np.asarray(value, dtype), key)
            for key, value in constants.items()
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, str(path), **options)
    return path


def convolution(
    path: Path,
    channels: int = 3,
    size=("height", "width"),
    channels_last: bool = False,
    padding: int = 2,
    kernel=KERNEL,
    **options,
) -> Path:
    """A graph that correlates each channel with a 5×5 kernel."""
    weights = np.eye(channels)[:, :, None, None] * kernel
    nodes = [("Conv", ["input", "weights"], "output", {"pads": [padding] * 4})]
    shape = [1, channels, *size]
    if channels_last:
        shape = ["batch", *size, channels]
        nodes = [
            ("Transpose", ["input"], "planes", {"perm": [0, 3, 1, 2]}),
            ("Conv", ["planes", "weights"], "blurred", {"pads": [padding] * 4}),
            ("Transpose", ["blurred"], "output", {"perm": [0, 2, 3, 1]}),
        ]
    return save(path, nodes, {"input": shape}, {"weights": weights}, **options)


def bayer(path: Path, side: int = 64, gain: float = -37) -> Path:
    """A graph like RawNIND's: from the sites RGGB to RGB at twice the size, times `gain`."""
    mix = np.array([[1, 0, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1]]).repeat(4, axis=0)
    nodes = [
        ("Conv", ["input", "weights"], "mixed", {"pads": [1] * 4}),
        ("DepthToSpace", ["mixed"], "output", {"blocksize": 2, "mode": "CRD"}),
    ]
    weights = gain * mix[:, :, None, None] * np.full((3, 3), 1 / 9)
    return save(path, nodes, {"input": [1, 4, side, side]}, {"weights": weights})


def package(path: Path, files: list[Path], **config) -> Path:
    """A .dtmodel as darktable has them: a folder in a ZIP file, with a config.json."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}/config.json", json.dumps({"task": "denoise", **config}))
        for file in files:
            archive.write(file, f"{path.stem}/{file.name}")
    return path
