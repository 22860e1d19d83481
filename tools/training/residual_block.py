"""A residual block that trains through the product's Winograd transforms, in half the time."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.convolution import CHANNELS
from denoise_gui._base.kernels.tracing import Variable, loop
from denoise_gui._base.kernels.winograd import FILTER_TRANSFORM, restore_square, transform_square

_TO_PIXELS = np.array(
    [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]]
)
_OF_WEIGHTS = np.kron(FILTER_TRANSFORM / 24, FILTER_TRANSFORM / 24).astype(np.float32)
_OF_GRADIENTS = np.kron(_TO_PIXELS, _TO_PIXELS).T.astype(np.float32)


@traced_kernel
def _transform(padded: Any, shape: Any, out: Any, plane: Any) -> None:
    count, height, width, channels = shape
    at = Variable(count * 0)
    for image in loop(0, count):
        for y in loop(0, height - 2, 4):
            for x in loop(0, width - 2, 4):
                rows = [(image * height + y + k) * width * channels for k in range(6)]
                columns = [(x + k) * channels for k in range(6)]
                transform_square(padded, rows, columns, channels, out.moved(at.value), plane)
                at.value += channels


@traced_kernel
def _restore(
    planes: Any, plane: Any, half: Any, bias: Any, out: Any, shape: Any, residual: Any
) -> None:
    count, height, width, channels = shape
    at = Variable(count * 0)
    for image in loop(0, count):
        for y in loop(0, height, 4):
            for x in loop(0, width, 4):
                rows = [((image * height + y + k) * width + x) * channels for k in range(4)]
                place = rows, channels, height - y, width - x
                restore_square(
                    planes, at.value, plane, channels, half, bias, out, place, residual, 1
                )
                at.value += channels


def _planes(squares: int, channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for 36 frequencies, spaced to suit the cache; and the same as matrices."""
    planes = torch.empty(36, squares * channels + CHANNELS).numpy()
    return planes, planes[:, :-CHANNELS].reshape(36, squares, channels)


def _padded(features: np.ndarray, border: int) -> np.ndarray:
    _, height, width, _ = features.shape
    sides = 0, 0, border, border + -width % 4, border, border + -height % 4
    return F.pad(torch.from_numpy(features), sides).numpy() if any(sides) else features


def _convolve(
    features: np.ndarray, weights: Tensor, out: np.ndarray, bias: Tensor | None = None
) -> np.ndarray:
    """Into `out` through a ReLU if there is a bias, else added to it. Returns the frequencies."""
    count, height, width, channels = features.shape
    squares, half = count * -(-height // 4) * -(-width // 4), np.empty(36 * channels, np.float32)
    (before, as_inputs), (after, as_outputs) = (_planes(squares, channels) for _ in range(2))
    padded = _padded(features, 1)
    _transform(padded, padded.shape, before, before.shape[1])
    taps = weights.detach().permute(2, 3, 1, 0).reshape(9, -1).numpy()
    np.matmul(as_inputs, (_OF_WEIGHTS @ taps).reshape(36, channels, channels), out=as_outputs)
    offsets = np.zeros(channels, np.float32) if bias is None else bias.detach().numpy()
    _restore(after, after.shape[1], half, offsets, out, out.shape, bias is None)
    return as_inputs


def _gradient_of_weights(frequencies: np.ndarray, gradient: np.ndarray) -> Tensor:
    gradient = _padded(gradient, 0)
    _, _, width, channels = gradient.shape
    squares = gradient.reshape(-1, 4, width // 4, 4, channels).transpose(1, 3, 0, 2, 4)
    spread = (_OF_GRADIENTS @ squares.reshape(16, -1)).reshape(frequencies.shape)
    taps = _OF_WEIGHTS.T @ (spread.swapaxes(1, 2) @ frequencies).reshape(36, -1)
    return torch.from_numpy(taps).reshape(3, 3, channels, channels).permute(2, 3, 0, 1)


def _as_array(features: Tensor) -> np.ndarray:
    return features.detach().permute(0, 2, 3, 1).contiguous().numpy()


class _Residual(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, features: Tensor, first: Tensor, bias: Tensor, second: Tensor
    ) -> Tensor:
        given = _as_array(features)
        hidden, out = np.empty_like(given), given.copy()
        context.frequencies = _convolve(given, first, hidden, bias), _convolve(hidden, second, out)
        context.active, context.weights = hidden > 0, (first, second)
        return torch.from_numpy(out).permute(0, 3, 1, 2)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        first, second = (one.flip(2, 3).transpose(0, 1) for one in context.weights)
        of_out = _as_array(gradient)
        of_hidden, of_given = np.zeros_like(of_out), of_out.copy()
        _convolve(of_out, second, of_hidden)
        of_hidden *= context.active
        _convolve(of_hidden, first, of_given)
        return (
            torch.from_numpy(of_given).permute(0, 3, 1, 2),
            _gradient_of_weights(context.frequencies[0], of_hidden),
            torch.from_numpy(of_hidden).sum((0, 1, 2)),
            _gradient_of_weights(context.frequencies[1], of_out),
        )


class Block(nn.Module):
    """x + second(relu(first(x))), with 3×3 convolutions that are padded with zeros."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.second.weight.data *= 0.3

    def forward(self, features: Tensor) -> Tensor:
        if torch.jit.is_tracing() or torch.is_autocast_enabled("cpu"):  # ONNX, or bfloat16
            return features + self.second(F.relu(self.first(features)))
        return _Residual.apply(features, self.first.weight, self.first.bias, self.second.weight)
