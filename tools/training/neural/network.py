"""The network: a U-Net at a half, a quarter and an eighth of the size, which mends a first guess.

It sees the guess through filters that sum to zero, and what the guess removed, both divided by the
local noise level. So it has one noise level to learn, and no reason to shift a flat colour.
"""

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from denoise_gui.methods.neural.conditions import COUNT
from denoise_gui.methods.neural.network import CROP, UNSURE_GAIN
from tools.training.residual_block import Block

WIDTHS = 32, 64, 96


def _total(features: Tensor) -> Tensor:
    """The sum of the channels. ONNX Runtime's own sum rounds differently from tile to tile."""
    if torch.jit.is_tracing():
        return F.conv2d(features, torch.ones(1, int(features.shape[1]), 1, 1))
    return features.sum(1, keepdim=True)


def _cut(features: Tensor, cells: int) -> Tensor:
    return features[..., cells:-cells, cells:-cells] if cells else features


class Stem(nn.Module):
    """Where the guess and the conditions enter one level."""

    def __init__(self, width: int, level: int) -> None:
        super().__init__()
        self.step, self.energy = 2**level, nn.Conv2d(width, width, 1)
        self.filters = nn.Parameter(torch.randn(width, 3, 4, 4) * 0.07)
        self.first, self.second = nn.Conv2d(COUNT, 16, 1, self.step), nn.Conv2d(16, width, 1)

    def forward(self, guess: Tensor, conditions: Tensor, variance: Tensor) -> Tensor:
        if self.step > 1:
            guess, variance = F.avg_pool2d(guess, self.step), F.avg_pool2d(variance, self.step)
        filters = self.filters - self.filters.mean((2, 3), keepdim=True)
        with torch.autocast("cpu", enabled=False):  # Faint detail needs all of the guess's bits.
            detail = F.conv2d(F.pad(guess, (1, 1, 1, 1), "replicate"), filters, stride=2)
        # Strong edges are scaled down as a whole, which keeps their direction.
        detail = detail * (variance + _total(detail * detail) / (4 * len(filters))).rsqrt()
        told = self.second(F.relu(self.first(conditions)))
        detail = detail.to(told.dtype)
        return detail + self.energy(detail.abs()) + told


class Network(nn.Module):
    """With `cropping`, margins are dropped once they have served: CROP pixels in all."""

    def __init__(self, widths: tuple[int, ...] = WIDTHS, cropping: bool = False) -> None:
        super().__init__()
        self.crops = (CROP, CROP - 8) if cropping else (0, 0)  # before each decoder, in pixels
        pairs = list(itertools.pairwise(widths))
        self.entry = nn.Conv2d(3, widths[0], 4, 2, 1, bias=False)
        self.unsure = nn.Conv2d(3, widths[0], 4, 2, 1, bias=False)
        self.stems = nn.ModuleList(Stem(width, level) for level, width in enumerate(widths))
        self.encoders = nn.ModuleList(Block(width) for width in widths)
        self.decoders = nn.ModuleList(Block(width) for width in widths[:-1])
        self.downs = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.ups = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in pairs)
        self.fine = nn.Conv2d(3, widths[0], 8, 2, 3, bias=False)
        self.gate = nn.Conv2d(widths[0], widths[0], 1)
        self.head = nn.Conv2d(widths[0], 12, 3, padding=1, bias=False)
        self.head.weight.data *= 0.02

    def forward(
        self, guess: Tensor, removed: Tensor, unsure: Tensor, conditions: Tensor, sigmas: Tensor
    ) -> Tensor:
        """What to add to the guess, in luma and chroma. The last two come from `describe`."""
        variance, skips = _total(sigmas * sigmas), []
        scale = F.interpolate(variance.rsqrt(), scale_factor=2.0)
        removed, unsure = (
            (removed * scale).clamp(-6, 6),
            (unsure * scale * UNSURE_GAIN).clamp(-6, 6),
        )
        features = self.entry(removed) + self.unsure(unsure)
        for level, (stem, encoder) in enumerate(zip(self.stems, self.encoders, strict=True)):
            features = self.downs[level - 1](features) if level else features
            features = encoder(features + stem(guess, conditions, variance))
            skips.append(features)
        dropped = 0
        for level in (1, 0):
            crop, cell = self.crops[level], 2 << level
            risen = self.ups[level](_cut(features, (crop - dropped) // (2 * cell)))
            features = _cut(skips[level], crop // cell) + F.pixel_shuffle(risen, 2)
            features, dropped = self.decoders[level](features), crop
        removed, sigmas = _cut(removed, dropped), _cut(sigmas, dropped // 2)
        # Most of the work is to put back part of what was removed, where there is structure.
        features = features + self.fine(removed) * torch.tanh(self.gate(features))
        return F.pixel_shuffle(self.head(features), 2) * F.interpolate(sigmas, scale_factor=2.0)
