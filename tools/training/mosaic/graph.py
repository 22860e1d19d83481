"""Write the mosaic networks as ONNX graphs, for GPUs: python -m tools.training.mosaic.graph.

A graph holds no weights, and so need not be written again after training. The product supplies
them from the .npz file, as `on_gpu.graph_weights` names them. Like the product, it pads nothing.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from denoise_gui._base.resources import resource
from denoise_gui.methods.mosaic.conditions import CONTEXT
from denoise_gui.methods.mosaic.network import DEPTHS, cells_lost
from denoise_gui.methods.mosaic.on_gpu import INPUTS, graph_weights
from denoise_gui.methods.u_net import LOST_BY_BLOCK
from denoise_gui.photo.raw.patterns import CANONICAL

_DETAILS = 32
_END = 2**31  # of any axis


class Graph:
    """The nodes so far, and the constants and weights that they use."""

    def __init__(self, weights: dict[str, Any]) -> None:
        self.weights = weights
        self.nodes: list[Any] = []
        self.initializers: dict[str, Any] = {}

    def name_of(self, value: Any) -> str:
        """The name of a Tensor, of a weight that is given by its name, or of a new constant."""
        if isinstance(value, Tensor):
            return value.name
        if isinstance(value, str):
            tensor = TensorProto(
                name=value, data_type=TensorProto.FLOAT, dims=self.weights[value].shape
            )
            tensor.data_location = TensorProto.EXTERNAL
            tensor.external_data.add(key="location", value="supplied")
        else:
            array = np.array(value, np.int64 if isinstance(value, list) else np.float32)
            tensor = numpy_helper.from_array(array, f"{array.dtype}{value}")
        return str(self.initializers.setdefault(tensor.name, tensor).name)

    def apply(self, operator: str, *inputs: Any, **attributes: Any) -> "Tensor":
        name = f"t{len(self.nodes)}"
        self.nodes.append(
            helper.make_node(operator, list(map(self.name_of, inputs)), [name], **attributes)
        )
        return Tensor(self, name)


def _operator(name: str, reflected: bool = False) -> Any:
    return lambda a, b: a.graph.apply(name, *((b, a) if reflected else (a, b)))


class Tensor:
    """A value in a graph, shaped (1, channels, rows, columns). Calling it applies an operator."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name = graph, name

    __add__, __sub__, __mul__, __truediv__ = map(_operator, ("Add", "Sub", "Mul", "Div"))

    def __call__(self, operator: str, *others: Any, **attributes: Any) -> Any:
        return self.graph.apply(operator, self, *others, **attributes)

    def layer(self, name: str, step: int = 1) -> Any:
        bias = [f"{name}.bias"] if f"{name}.bias" in self.graph.weights else []
        return self("Conv", f"{name}.weight", *bias, strides=[step, step])

    def cut(self, cells: int) -> Any:
        return self("Slice", [cells] * 2, [-cells] * 2, [2, 3]) if cells else self

    def channels(self, start: int, stop: int = _END) -> Any:
        return self("Slice", [start], [stop], [1])

    def mean(self) -> Any:
        return self("ReduceMean", axes=[1])

    def halved(self) -> Any:
        return self("AveragePool", kernel_shape=[2, 2], strides=[2, 2])

    def spread(self, side: int) -> Any:
        """Each `side`² channels become one, over so many pixels."""
        return self("DepthToSpace", blocksize=side, mode="CRD") if side > 1 else self

    def compressed(self, knee: "Tensor") -> Any:
        return self / (self("Abs") + knee)("Sqrt")


def _joined(parts: Sequence[Any]) -> Any:
    return parts[0]("Concat", *parts[1:], axis=1)


def _size_of(detail: Any, variance: Any) -> Any:
    return (variance + (detail * detail).mean() / 4)("Sqrt")


def _blocks(features: Any, name: str, count: int) -> Any:
    for index in range(count):
        hidden = features.layer(f"{name}.{index}.first")("Relu")
        features = features.cut(LOST_BY_BLOCK) + hidden.layer(f"{name}.{index}.second")
    return features


def _u_net(features: Any, effort: str, means: Any, variance: Any, knee: Any) -> Any:
    depths, skips = DEPTHS[effort], []
    for level, count in enumerate(depths.down):
        if level:
            lost = LOST_BY_BLOCK * depths.down[level - 1]
            detail = means.cut(lost - 1).compressed(knee).layer(f"stems.{level - 1}", 2)
            means, variance = means.cut(lost).halved(), variance.cut(lost).halved()
            entering = (detail / _size_of(detail, variance)).layer(f"stems.{level - 1}.entry")
            features = features.layer(f"downs.{level - 1}", 2) + entering
        skips.append(features := _blocks(features, f"encoders.{level}", count))
    lost = LOST_BY_BLOCK * depths.down[2]  # since the skip of the next finer level
    for level in (1, 0):
        risen = skips[level].cut(2 * lost) + features.layer(f"ups.{level}").spread(2)
        features = _blocks(risen, f"decoders.{level}", depths.up[level])
        lost = 2 * lost + LOST_BY_BLOCK * (depths.down[level] + depths.up[level])
    return features


def _network(given: dict[str, Any], places: int, effort: str) -> Any:
    knee, mosaic, shifts = given["knee"], given["mosaic"].compressed(given["knee"]), given["shifts"]
    means = given["mosaic"].layer("means", 2 * places).spread(places)
    filtered = mosaic.layer("filters", 2 * places).spread(places)
    level, base = means("Abs") + knee, means.compressed(knee)
    shot = given["slopes"] * given["factors"] * means("Relu")
    noise = shot + given["intercepts"] * given["factors"]
    variances = noise * (level + knee) * (level + knee) / (level * level * level * 4) + 1e-8
    variance, detail = variances.mean(), filtered.channels(0, _DETAILS)
    size, sigma = _size_of(detail, variance), variance("Sqrt")
    detail, brightness = detail / size, base("Abs").mean() + sigma
    seen = [
        detail,
        detail("Abs"),
        base / brightness - 1,
        (variances / variance)("Log"),
        (sigma / size)("Log") / 2 + 0.5,
        sigma / size * 2 - 1,
        (size / brightness)("Log") / 2 + 1,
        (brightness / knee("Sqrt"))("Log") / 2,
        (shot / (noise + 1e-12)).mean() - 0.5,
        (knee / level).mean(),
        given["marks"],
    ]
    changes = (mosaic - given["recorded"].compressed(knee)).cut(CONTEXT)
    half_sines = (shifts * (math.pi / 2))("Sin")
    fringes = [changes("SpaceToDepth", blocksize=2) / size, shifts / (shifts("Abs") + 1)]
    fringes += [(shifts * math.pi)("Sin"), half_sines * half_sines]
    features = _joined(seen).layer("entry") + _joined(fringes).layer("fringe_entry")
    lost = cells_lost(effort)
    features = _u_net(features, effort, means, variance, knee).cut(lost - DEPTHS[effort].cells_lost)
    change = features.layer("head") + (detail.cut(lost) * features.layer("gate")).layer(
        "gated_head"
    )
    by_pixel = _joined([base.channels(colour, colour + 1) for colour in range(3) for _ in range(4)])
    values = (by_pixel + filtered.channels(_DETAILS)).cut(lost) + size.cut(lost) * change
    return (values * (values("Abs") + (values * values + knee * 4)("Sqrt")) / 2).spread(2)


def model(pattern: str, effort: str) -> bytes:
    """The ONNX file for a pattern and an effort."""
    graph = Graph(graph_weights(pattern, effort))
    given = {name: Tensor(graph, name) for name in INPUTS}
    light = _network(given, len(CANONICAL[pattern]) // 2, effort)
    inputs = [
        helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
        for name, shape in INPUTS.items()
    ]
    output = helper.make_tensor_value_info(light.name, TensorProto.FLOAT, [1, 3, "y", "x"])
    body = helper.make_graph(
        graph.nodes, f"{pattern}-{effort}", inputs, [output], list(graph.initializers.values())
    )
    made = helper.make_model(
        body, opset_imports=[onnx.OperatorSetIdProto(version=17)], ir_version=8
    )
    return bytes(made.SerializeToString())


if __name__ == "__main__":
    for pattern in CANONICAL:
        for effort in DEPTHS:
            resource(f"{pattern}-{effort}.onnx").write_bytes(model(pattern, effort))
