"""SOAP: Adam in the eigenbasis of each layer's gradient covariances.

After Vyas and others, "SOAP: improving and stabilizing Shampoo using Adam". PyTorch has no such
optimiser, and it reaches Adam's result in a fraction of the steps.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _SECOND, _COVARIANCE = 0.95, 0.99, 0.99
_REFRESH = 60  # steps between eigenbases


class Soap:
    def __init__(self, parameters: Iterable[torch.nn.Parameter]) -> None:
        self.parameters = list(parameters)
        self.state: list[dict[str, Any]] = [{} for _ in self.parameters]

    @torch.no_grad()
    def step(self, number: int, rate: float) -> None:
        """`number` counts from 1."""
        rate *= (1 - _SECOND**number) ** 0.5 / (1 - _MOMENTUM**number)
        for parameter, state in zip(self.parameters, self.state, strict=True):
            gradient = parameter.grad.reshape(len(parameter), -1)
            if not state:
                state["mean"], state["square"] = torch.zeros(2, *gradient.shape)
                state["covariances"] = [1e-12 * torch.eye(side) for side in gradient.shape]
            if number % 3 == 1:
                for covariance, one in zip(
                    state["covariances"], (gradient, gradient.T), strict=True
                ):
                    covariance.addmm_(one, one.T, beta=_COVARIANCE, alpha=1 - _COVARIANCE)
            if number % _REFRESH == 1 or number in (5, 14, 32):
                _refresh(state)
            left, right = state["bases"]
            turned = left.T @ gradient @ right
            state["mean"].lerp_(turned, 1 - _MOMENTUM)
            state["square"].lerp_(turned * turned, 1 - _SECOND)
            change = left @ (state["mean"] / (state["square"].sqrt() + 1e-9)) @ right.T
            parameter.mul_(1 - 0.02 * rate).sub_(change.view(parameter.shape), alpha=rate)


def _refresh(state: dict[str, Any]) -> None:
    """New eigenbases, with both moments carried over into them."""
    new = [torch.linalg.eigh(one / one.trace())[1] for one in state["covariances"]]
    if "bases" in state:
        left, right = (old.T @ one for old, one in zip(state["bases"], new, strict=True))
        state["mean"] = left.T @ state["mean"] @ right
        state["square"] = left.T**2 @ state["square"] @ right**2
    state["bases"] = new
