"""How an ONNX graph takes a picture and a noise level, as far as its inputs' shapes tell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Array, Floats
from denoise_gui.methods.user_model.package import Unusable

_DTYPES = {
    "tensor(float)": np.float32,
    "tensor(float16)": np.float16,
    "tensor(double)": np.float64,
    "tensor(uint8)": np.uint8,
}
# Grey or RGB; or either with a last channel for the noise level; or the four sites of Bayer's.
_CHANNELS = 3, 1, 4, 2


class Port(NamedTuple):
    """One input of a graph. A side of its `shape` is None if it may have any length."""

    name: str
    shape: tuple[int | None, ...]
    dtype: Any

    @classmethod
    def of(cls, node: Any) -> "Port":
        """From one of ONNX Runtime's inputs. Raises Unusable."""
        if node.type not in _DTYPES:
            raise Unusable(f"its input “{node.name}” is a {node.type}, which is no picture")
        shape = (side if isinstance(side, int) and side > 0 else None for side in node.shape)
        return cls(node.name, tuple(shape), _DTYPES[node.type])


@dataclass(frozen=True)
class Signature:
    """One way to feed a graph: a `picture` of so many `channels`, and perhaps a noise `level`."""

    picture: Port
    level: Port | None
    channels: int
    channels_last: bool  # NHWC, and not NCHW

    @property
    def size(self) -> tuple[int | None, int | None]:
        """The height and width that the picture must have; None where any will do."""
        shape = self.picture.shape
        return (shape[1], shape[2]) if self.channels_last else (shape[2], shape[3])

    def _batch(self, planes: Floats, port: Port) -> Array:
        """Planes (channels, height, width) as a batch for an input, in its order and its type."""
        batch = np.moveaxis(planes, 0, 2)[None] if self.channels_last else planes[None]
        if port.dtype is np.uint8:
            batch = np.rint(batch.clip(0, 1) * 255)
        return np.ascontiguousarray(batch.repeat(port.shape[0] or 1, axis=0), port.dtype)

    def _level_for(self, port: Port, sigmas: Floats, overall: float) -> Array:
        """The noise level in the shape that an input wants: a map, or one number all over."""
        if len(port.shape) == 4:
            count, *sides = port.shape[1:]
            if self.channels_last:
                *sides, count = port.shape[1:]
            if all(side in (None, own) for side, own in zip(sides, sigmas.shape, strict=True)):
                return self._batch(sigmas[None].repeat(count or 1, axis=0), port)
        return np.full([side or 1 for side in port.shape], overall, port.dtype)

    def inputs(self, planes: Floats, sigmas: Floats, overall: float) -> dict[str, Array]:
        """A graph's inputs by name, for planes (channels, height, width) with white at 1.

        `sigmas` (height, width) is the noise level by place, and `overall` that of the whole photo.
        """
        if len(planes) < self.channels:
            planes = np.concatenate([planes, sigmas[None]])
        inputs = {self.picture.name: self._batch(planes, self.picture)}
        if self.level:
            inputs[self.level.name] = self._level_for(self.level, sigmas, overall)
        return inputs

    def planes_of(self, output: Any) -> Floats:
        """A graph's output as planes (channels, height, width), white at 1. Raises Unusable."""
        if not isinstance(output, np.ndarray) or output.ndim != 4:
            raise Unusable("its output is no picture")
        planes = np.moveaxis(output[0], 2, 0) if self.channels_last else output[0]
        white = np.float32(255 if output.dtype == np.uint8 else 1)
        return np.asarray(planes, np.float32) / white


def _sides(port: Port) -> str:
    return " × ".join(str(side or "any") for side in port.shape) or "one number"


def candidates(nodes: Sequence[Any]) -> Iterator[Signature]:
    """The ways to feed a graph with these inputs, the likeliest first. Raises Unusable."""
    ports = [Port.of(node) for node in nodes]
    if not 1 <= len(ports) <= 2:
        raise Unusable(f"it has {len(ports)} inputs, not a picture and perhaps a noise level")
    if len(ports) == 2:  # The picture comes first, unless its shape or its name says otherwise.
        ports.sort(
            key=lambda port: (
                len(port.shape) != 4 or port.shape[1:] == (1, 1, 1),
                "sigma" in port.name.lower() or "level" in port.name.lower(),
                3 not in port.shape[1::2],
            )
        )
    picture, level = (*ports, None)[:2]
    assert picture is not None
    found = False
    for is_declared in (True, False):
        for channels_last in (False, True) if len(picture.shape) == 4 else ():
            declared = picture.shape[3 if channels_last else 1]
            for channels in _CHANNELS:
                if declared == (channels if is_declared else None):
                    found = True
                    yield Signature(picture, level, channels, channels_last)
    if not found:
        raise Unusable(f"its input is {_sides(picture)}, which is no grey or RGB picture")
