"""The network from mosaic to colour: a U-Net at a half, a quarter and an eighth of the size.

It sees the mosaic through filters that sum to zero over each colour, divided by their own size, and
multiplies that size back into its answer. So dim and bright scenes are one problem to it, and its
error shrinks with the local contrast. Only those filters know the pattern.

`denoise_gui.methods.mosaic.network` runs the same network without PyTorch.
"""

import itertools

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from denoise_gui.methods.mosaic.network import CONTEXT, DEPTHS
from denoise_gui.photo.raw.patterns import CANONICAL
from tools.training.residual_block import Block

WIDTHS = {"best": (64, 96, 128), "fast": (48, 64, 96)}  # by effort, the finest level first
_WINDOW = 2 + 2 * CONTEXT
_FILTERS, _COARSE_FILTERS, _CONDITIONS = 32, 16, 21
_FRINGE_CONDITIONS = 16
_MEAN_SIGMA = 1.7  # pixels


def compressed(light: Tensor, knee: Tensor) -> Tensor:
    """Like a square root, but straight within `knee` of black, where the noise goes below it."""
    return light * (light.abs() + knee).rsqrt()


def expanded(values: Tensor, knee: Tensor) -> Tensor:
    return values * (values.abs() + (values * values + 4 * knee).sqrt()) / 2


def _mean(features: Tensor) -> Tensor:
    return features.mean(1, keepdim=True)


def _joined(planes: list[Tensor]) -> Tensor:
    return torch.cat(planes, 1).contiguous(memory_format=torch.channels_last)


class PatternFilters(nn.Module):
    """Filters on the mosaic, one set for each place that a 2×2 cell can have in the pattern."""

    def __init__(self, pattern: np.ndarray) -> None:
        super().__init__()
        self.places = len(pattern) // 2  # along each side
        around = np.arange(_WINDOW) - CONTEXT
        windows = [
            pattern[np.ix_((2 * y + around) % len(pattern), (2 * x + around) % len(pattern))]
            for y, x in np.ndindex(self.places, self.places)
        ]
        # (colour, place, y, x)
        masks = torch.from_numpy(np.arange(3)[:, None, None, None] == np.array(windows)).float()
        bell = torch.exp(-((torch.arange(_WINDOW) - CONTEXT - 0.5) ** 2) / (2 * _MEAN_SIGMA**2))
        bell = bell[:, None] * bell
        self.register_buffer("masks", masks, persistent=False)
        means = masks * bell / (masks * bell).sum((2, 3), keepdim=True)
        self.register_buffer("means", means, persistent=False)
        self.detail = nn.Parameter(torch.randn(_FILTERS, len(windows), *bell.shape) * bell * 0.3)
        self.direct = nn.Parameter(torch.zeros(12, len(windows), *bell.shape))

    def _without_flat_colour(self, filters: Tensor) -> Tensor:
        sums = torch.einsum("fpyx,cpyx->fcp", filters, self.masks)
        return filters - torch.einsum("fcp,cpyx->fpyx", sums, self.means)

    def _laid_out(self, filters: Tensor) -> Tensor:
        """As one convolution over a whole repeat of the pattern."""
        last = 2 * self.places - 2
        corners = itertools.product(range(0, last + 1, 2), repeat=2)
        placed = [
            F.pad(filters[:, place], (x, last - x, y, last - y))
            for place, (y, x) in enumerate(corners)
        ]
        return torch.stack(placed, 1).flatten(0, 1)[:, None]

    def kernels(self) -> list[Tensor]:
        """For each colour's local mean, for the details, and for a plain linear demosaicing."""
        learned = (self._without_flat_colour(one) for one in (self.detail, self.direct))
        return [self.means, *learned]

    def run(self, mosaic: Tensor, kernel: Tensor) -> Tensor:
        found = F.conv2d(mosaic, self._laid_out(kernel), stride=2 * self.places)
        found = F.pixel_shuffle(found, self.places) if self.places > 1 else found
        return found.contiguous(memory_format=torch.channels_last)


class CoarseStem(nn.Module):
    """Brings the local means into a coarser level, averaged in linear light to stay unbiased."""

    def __init__(self, width: int, step: int) -> None:
        super().__init__()
        self.step = step
        self.filters = nn.Parameter(torch.randn(_COARSE_FILTERS, 3, 4, 4) * 0.2 * step)
        self.entry = nn.Conv2d(_COARSE_FILTERS, width, 1)

    def forward(self, means: Tensor, variance: Tensor, knee: Tensor) -> Tensor:
        means = F.avg_pool2d(means, self.step // 2) if self.step > 2 else means
        filters = self.filters - self.filters.mean((2, 3), keepdim=True)
        detail = F.conv2d(
            F.pad(compressed(means, knee), (1, 1, 1, 1), "replicate"), filters, None, 2
        )
        size = F.avg_pool2d(variance, self.step) + _mean(detail * detail) / 4
        return self.entry(detail * size.rsqrt())


def _stages(widths: tuple[int, ...], depths: tuple[int, ...]) -> nn.ModuleList:
    return nn.ModuleList(
        nn.Sequential(*(Block(width) for _ in range(depth)))
        for width, depth in zip(widths, depths, strict=True)
    )


class Network(nn.Module):
    """For the pattern and the effort of those names. It loses CONTEXT pixels on every side.

    With `bfloat16`, the U-Net runs at that precision. What holds the picture itself never does.
    """

    def __init__(self, pattern: str, effort: str, bfloat16: bool = False) -> None:
        super().__init__()
        widths, depths = WIDTHS[effort], DEPTHS[effort]
        pairs, width = list(itertools.pairwise(widths)), widths[0]
        self.bfloat16 = bfloat16
        self.filters = PatternFilters(CANONICAL[pattern])
        self.entry = nn.Conv2d(2 * _FILTERS + _CONDITIONS, width, 1)
        self.fringe_entry = nn.Conv2d(_FRINGE_CONDITIONS, width, 1, bias=False)
        self.fringe_entry.weight.data *= 0
        self.stems = nn.ModuleList(CoarseStem(b, 2 << n) for n, (_, b) in enumerate(pairs))
        self.encoders = _stages(widths, depths.down)
        self.decoders = _stages(widths[:-1], depths.up)
        self.downs = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.ups = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in pairs)
        self.gate = nn.Conv2d(width, _FILTERS, 1)
        self.head = nn.Conv2d(width, 12, 1)
        self.gated_head = nn.Conv2d(_FILTERS, 12, 1, bias=False)
        self.head.weight.data *= 0.1
        self.head.bias.data *= 0
        self.gated_head.weight.data *= 0.3

    def forward(
        self,
        mosaic: Tensor,
        clipped: Tensor,
        slope: Tensor,
        intercept: Tensor,
        smoothing: Tensor,
        recorded: Tensor,
        shifts: Tensor,
    ) -> Tensor:
        """Balanced linear RGB, from a balanced mosaic (N, 1, H, W).

        `clipped`, (N, 2, H, W), is 1 where a site is saturated, and where it is clipped at black.
        `slope` and `intercept`, (N, 3, 1, 1), are each colour's noise curve after balancing.
        `smoothing`, (N, 1, 1, 1), is the share of that variance which the camera has taken out.
        `recorded` is the mosaic before red and blue were moved back by `shifts`, (N, 4, 1, 1).
        """
        for_means, for_detail, for_direct = self.filters.kernels()
        knee = 0.002 + 2 * _mean(intercept + slope * slope).sqrt()
        means, mosaic = self.filters.run(mosaic, for_means), compressed(mosaic, knee)
        level, base = means.abs() + knee, compressed(means, knee)
        shot = slope * F.relu(means)
        # The noise as it is after compression. The floor keeps noiseless data finite.
        variances = (shot + intercept) * (level + knee).square() / (4 * level**3) + 1e-8
        variance, detail = _mean(variances), self.filters.run(mosaic, for_detail)
        size = (variance + _mean(detail * detail) / 4).sqrt()
        detail, sigma = detail / size, variance.sqrt()
        brightness = _mean(base.abs()) + sigma
        conditions = (
            base / brightness - 1,
            (variances / variance).log(),
            (sigma / size).log() / 2 + 0.5,
            sigma / size * 2 - 1,
            (size / brightness).log() / 2 + 1,
            (brightness * knee.rsqrt()).log() / 2,
            _mean(shot / (shot + intercept + 1e-12)) - 0.5,
            _mean(knee / level),
            F.pixel_unshuffle(clipped[..., CONTEXT:-CONTEXT, CONTEXT:-CONTEXT], 2),
            smoothing.expand_as(size),
        )
        changes = (mosaic - compressed(recorded, knee))[..., CONTEXT:-CONTEXT, CONTEXT:-CONTEXT]
        turns = (
            shifts / (1 + shifts.abs()),
            (np.pi * shifts).sin(),
            (1 - (np.pi * shifts).cos()) / 2,
        )
        fringes = [F.pixel_unshuffle(changes, 2) / size]
        fringes += [one.expand(-1, -1, *size.shape[2:]) for one in turns]
        coarse = [stem(means, variance, knee) for stem in self.stems]
        with torch.autocast("cpu", torch.bfloat16, enabled=self.bfloat16):
            features = self.entry(_joined([detail, detail.abs(), *conditions]))
            features = self._u_net(features + self.fringe_entry(_joined(fringes)), coarse)
        features, direct = features.float(), self.filters.run(mosaic, for_direct)
        # Choosing among the filters is how both a direction and a degree of smoothing are picked.
        change = self.head(features) + self.gated_head(detail * self.gate(features))
        base = base.repeat_interleave(4, 1)
        return F.pixel_shuffle(expanded(base + direct + size * change, knee), 2)

    def _u_net(self, features: Tensor, coarse: list[Tensor]) -> Tensor:
        skips = [self.encoders[0](features)]
        for down, entering, encoder in zip(self.downs, coarse, self.encoders[1:], strict=True):
            features = down(skips[-1])
            skips.append(encoder(features + entering.to(features.dtype)))
        features = skips[-1]
        for level in (1, 0):
            risen = F.pixel_shuffle(self.ups[level](features), 2)
            features = self.decoders[level](skips[level] + risen)
        return features
