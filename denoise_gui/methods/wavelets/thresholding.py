"""`wavelet`, `undecimated-wavelet`, `contourlet` and `directional-wavelet`: thresholding."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, from_luma_chroma, to_luma_chroma
from denoise_gui.methods.declaration import Common, Method, choice, whole
from denoise_gui.methods.wavelets import subband_noise
from denoise_gui.noise.model import NoiseModel
from denoise_gui.transforms.band import Band
from denoise_gui.transforms.wavelets import CONTEXT, Transform

Watch = Callable[[int, Band, Floats], None]  # a channel, its band, and what became of that
# The adaptive rule: a coefficient's own share of the energy it is judged by, the weights of the
# cells around it, and the energy in noise variances below which nothing is kept.
_OWN_SHARE, _WINDOW, _FLOOR = 0.15, np.array([1, 3, 4, 3, 1]) / 12, 2.3


@dataclass(frozen=True)
class Parameters(Common):
    rule: str = choice(
        ("adaptive", "universal", "three-sigma"), "Threshold",
        "Adaptive shrinks each coefficient by the energy around it. The others are hard: "
        "the paper's σ √(2 ln MN), and 3σ.",
    )  # fmt: skip
    levels: int = whole(4, 1, 5, "Levels", "Each further level reaches blotches twice as large.")
    wavelet: str = choice(("sym4", "db2", "haar", "sym8"), "Wavelet", "Longer ones ring more.")
    studied: int = field(default=0, repr=False)  # the whole photo's pixels


@dataclass(frozen=True)
class ContourletParameters(Parameters):
    stages: int = whole(
        3, 2, 4, "Direction stages", "The filter bank has 2 to this power wedges: 4, 8 or 16."
    )


@dataclass(frozen=True)
class DirectionalParameters(ContourletParameters):
    form: str = choice(
        ("merged", "apart"), "Form",
        "Merged is the paper's proposal, 4n + 1 times redundant. Apart is its earlier 3n + 1 form.",
    )  # fmt: skip


@functools.lru_cache(32)
def noise_gains(transform: Transform, spectrum: tuple[float, ...]) -> dict[tuple[int, str], Floats]:
    """The variance of each band's variants, for noise of variance 1."""
    gains = {}

    def measure(band: Band) -> Floats:
        squares = subband_noise.one_period(band) ** 2
        gains[band.level, band.name] = squares.mean(axis=(1, 2, 3), keepdims=True) + 1e-12
        return band.values

    transform.filter(subband_noise.probe(spectrum, transform.margin()), measure)
    return gains


def shrink(values: Floats, gain: Floats, variance: Floats, rule: str, pixel_count: int) -> Floats:
    """A band whose noise has the variance `gain × variance`."""
    energy = values * values
    energy *= 1 / gain
    if rule != "adaptive":
        limit = 9 if rule == "three-sigma" else 2 * math.log(pixel_count)
        return values * (energy > np.float32(limit) * variance)
    # Summed in turn: NumPy's own order, and so its rounding, depends on the tile's shape.
    cells = functools.reduce(np.add, energy.reshape(-1, *energy.shape[2:]))
    share = (1 - _OWN_SHARE) / (energy.shape[0] * energy.shape[1])
    around = correlate(np.pad(cells, CONTEXT)[None], _WINDOW * share, _WINDOW)
    energy *= _OWN_SHARE
    energy += around + np.float32(1e-24)
    np.divide(variance * np.float32(_FLOOR), energy, out=energy)
    np.minimum(energy, 1, out=energy)
    energy *= energy
    np.subtract(1, energy, out=energy)
    energy *= values
    return energy


def denoise(
    transform: Transform,
    planes: Floats,
    p: Parameters,
    noise: NoiseModel,
    watch: Watch | None = None,
) -> Floats:
    planes = to_luma_chroma(planes)
    local = subband_noise.LocalVariance(planes[0], noise)

    def modify(channel: int, band: Band) -> Floats:
        gain = noise_gains(transform, tuple(noise.spectrum[channel]))[band.level, band.name]
        if (
            p.rule == "adaptive"
        ):  # Correlated noise comes in bursts; coarse levels hold more picture.
            caution = (1 + 0.22 * noise.correlation[channel]) * (1.1 if channel else 1)
            gain = gain * (caution**2 * 0.88**band.level)
        variance = local.at(channel, band.step, band.values.shape[2:])
        result = shrink(band.values, gain, variance, p.rule, p.studied)
        if watch:
            watch(channel, band, result)
        return result

    results = [
        transform.filter(plane[None], functools.partial(modify, channel))
        for channel, plane in enumerate(planes)
    ]
    return from_luma_chroma(np.concatenate(results))


TRANSFORMS: dict[str, Callable[[Any], Transform]] = {
    "wavelet": lambda p: Transform(p.wavelet, p.levels, True),
    "undecimated-wavelet": lambda p: Transform(p.wavelet, p.levels, False),
    "contourlet": lambda p: Transform(p.wavelet, p.levels, True, "merged", p.stages),
    "directional-wavelet": lambda p: Transform(p.wavelet, p.levels, False, p.form, p.stages),
}


def _method(name: str, label: str, summary: str, parameters: type[Parameters]) -> Method[Any]:
    transform = TRANSFORMS[name]
    return Method(
        name=name,
        label=label,
        summary=summary,
        group="Wavelets",
        parameters=parameters,
        run=lambda planes, p, noise: denoise(transform(p), planes, p, noise),
        margin=lambda p, _: transform(p).margin(),
        alignment=32,
        presets={"paper": {"rule": "universal"}},
        reads_noise=True,
        study=lambda pixels, _: pixels.shape[0] * pixels.shape[1],
    )


METHODS = [
    _method(
        "directional-wavelet", "Directional wavelet",
        "Follows contours in eight directions, at every shift.", DirectionalParameters,
    ),
    _method(
        "undecimated-wavelet", "Undecimated wavelet",
        "Wavelets at every shift: quick, and free of blocks.", Parameters,
    ),
    _method(
        "contourlet", "Contourlet",
        "Eight directions at one shift. Leaves faint streaks.", ContourletParameters,
    ),
    _method("wavelet", "Wavelet", "The plain transform. Leaves faint blocks.", Parameters),
]  # fmt: skip
