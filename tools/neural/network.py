"""The network: a U-Net at a half, a quarter and an eighth of the size, which predicts the noise.

It sees the photo through filters that sum to zero, divided by the local noise level. So it has one
noise level to learn, and cannot shift a flat colour.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from denoise_gui.methods.neural.conditions import COUNT

WIDTHS = 40, 64, 96


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.second.weight.data *= 0.3

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(F.relu(self.first(features), inplace=True))


class Stem(nn.Module):
    """Where the photo and its conditions enter one level."""

    def __init__(self, width: int, level: int) -> None:
        super().__init__()
        self.step = 2**level
        self.filters = nn.Parameter(torch.randn(width, 3, 4, 4) * 0.07)
        self.first, self.second = nn.Conv2d(COUNT, 24, 1, self.step), nn.Conv2d(24, width, 1)

    def forward(self, planes: Tensor, conditions: Tensor, variance: Tensor) -> Tensor:
        if self.step > 1:
            planes, variance = F.avg_pool2d(planes, self.step), F.avg_pool2d(variance, self.step)
        filters = self.filters - self.filters.mean((2, 3), keepdim=True)
        detail = F.conv2d(F.pad(planes, (1, 1, 1, 1), "replicate"), filters, stride=2)
        # Strong edges are scaled down as a whole, which keeps their direction.
        gain = (variance + 0.25 * (detail * detail).mean(1, keepdim=True)).rsqrt()
        return detail * gain + self.second(F.relu(self.first(conditions)))


class Network(nn.Module):
    def __init__(self, widths: tuple[int, int, int] = WIDTHS) -> None:
        super().__init__()
        pairs = [widths[:2], widths[1:]]
        self.stems = nn.ModuleList(Stem(width, level) for level, width in enumerate(widths))
        self.encoders = nn.ModuleList(Block(width) for width in widths)
        self.decoders = nn.ModuleList(Block(width) for width in widths[:2])
        self.downs = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.ups = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in pairs)
        self.head = nn.Conv2d(widths[0], 12, 3, padding=1, bias=False)
        self.head.weight.data *= 0.05

    def forward(self, planes: Tensor, conditions: Tensor, sigmas: Tensor) -> Tensor:
        """The noise in luma and chroma planes. The other two come from `describe`."""
        variance, skips = (sigmas * sigmas).sum(1, keepdim=True), []
        for level, (stem, encoder) in enumerate(zip(self.stems, self.encoders, strict=True)):
            features = stem(planes, conditions, variance)
            if level:
                features = features + self.downs[level - 1](skips[-1])
            skips.append(encoder(features))
        features = skips.pop()
        for level in (1, 0):
            risen = F.pixel_shuffle(self.ups[level](features), 2)
            features = self.decoders[level](skips[level] + risen)
        return F.pixel_shuffle(self.head(features), 2) * F.interpolate(sigmas, scale_factor=2.0)
