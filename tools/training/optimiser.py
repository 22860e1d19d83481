"""SOAP: Adam in the eigenbasis of each layer's gradient covariances.

After Vyas and others, "SOAP: improving and stabilizing Shampoo using Adam". PyTorch has no such
optimiser, and it reaches Adam's result in a fraction of the steps.
"""

import math
from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _SECOND, _COVARIANCE = 0.95, 0.99, 0.99
_REFRESH = 60  # steps between eigenbases


class Soap:
    """A layer with more than `widest` inputs and taps together gets a basis for each of the two.

    That fits its gradients a little worse, and takes a small part of the time.
    """

    def __init__(self, parameters: Iterable[torch.nn.Parameter], widest: float = math.inf) -> None:
        self.parameters, self._widest = list(parameters), widest
        self.state: list[dict[str, Any]] = [{} for _ in self.parameters]

    @torch.no_grad()
    def step(self, number: int, rate: float) -> None:
        """`number` counts from 1."""
        rate *= (1 - _SECOND**number) ** 0.5 / (1 - _MOMENTUM**number)
        for parameter, state in zip(self.parameters, self.state, strict=True):
            gradient = parameter.grad.reshape(len(parameter), -1)
            if gradient.shape[1] > self._widest:
                gradient = gradient.reshape(*parameter.shape[:2], -1)
            if not state:
                state["mean"], state["square"] = torch.zeros(2, *gradient.shape)
                state["covariances"] = [1e-12 * torch.eye(side) for side in gradient.shape]
            if number % 3 == 1:
                for axis, covariance in enumerate(state["covariances"]):
                    rows = gradient.movedim(axis, 0).flatten(1)
                    covariance.lerp_(_product(rows, rows.T), 1 - _COVARIANCE)
            if number % _REFRESH == 1 or number in (5, 14, 32):
                _refresh(state)
            turned = _turned(gradient, state["bases"])
            state["mean"].lerp_(turned, 1 - _MOMENTUM)
            state["square"].lerp_(turned * turned, 1 - _SECOND)
            change = state["mean"] / (state["square"].sqrt() + 1e-9)
            change = _turned(change, [basis.T for basis in state["bases"]])
            parameter.mul_(1 - 0.02 * rate).sub_(change.view(parameter.shape), alpha=rate)


def _product(left: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """Through NumPy, whose BLAS is several times faster than PyTorch's on AMD processors."""
    return torch.from_numpy(left.numpy() @ right.numpy())


def _turned(values: torch.Tensor, bases: list[torch.Tensor]) -> torch.Tensor:
    """Each axis in its own basis. A product takes the first axis and leaves it last."""
    shape = values.shape
    for basis in bases:
        values = _product(values.reshape(len(basis), -1).T, basis)
    return values.reshape(shape)


def _refresh(state: dict[str, Any]) -> None:
    """New eigenbases, with both moments carried over into them."""
    new = [torch.linalg.eigh(one / one.trace())[1] for one in state["covariances"]]
    if "bases" in state:
        changes = [_product(old.T, one) for old, one in zip(state["bases"], new, strict=True)]
        state["mean"] = _turned(state["mean"], changes)
        state["square"] = _turned(state["square"], [change**2 for change in changes])
    state["bases"] = new
