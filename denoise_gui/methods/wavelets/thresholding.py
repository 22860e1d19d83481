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

# The adaptive rule judges a coefficient by the energy at and around it.
_OWN_SHARE = 0.15  # the coefficient's own share of that energy
_WINDOW = np.array([1, 3, 4, 3, 1]) / 12  # the weights of the cells around it
_FLOOR = 2.3  # the energy, in noise variances, below which nothing is kept
# That rule raises the noise's σ for correlated noise, which comes in bursts, and for chroma.
_RISE_PER_CORRELATION, _CHROMA_FACTOR = 0.22, 1.1
_LEVEL_FACTOR = 0.88  # on the variance at each further level, since coarse ones hold more picture


@dataclass(frozen=True)
class Parameters(Common):
    """The rule that shrinks coefficients, and the wavelet transform that it works in."""

    rule: str = choice(
        ("adaptive", "universal", "three-sigma"), "Threshold",
        "Adaptive shrinks each coefficient by the energy around it. The others are hard: "
        "the paper's σ √(2 ln MN), and 3σ.",
    )  # fmt: skip
    levels: int = whole(4, 1, 5, "Levels", "Each further level reaches blotches twice as large.")
    wavelet: str = choice(("sym4", "db2", "haar", "sym8"), "Wavelet", "Longer ones ring more.")
    studied: int = field(default=0, repr=False)  # the number of pixels in the whole photo


@dataclass(frozen=True)
class ContourletParameters(Parameters):
    """The settings of a wavelet method that also has a directional filter bank."""

    stages: int = whole(
        3, 2, 4, "Direction stages", "The filter bank has 2 to this power wedges: 4, 8 or 16."
    )


@dataclass(frozen=True)
class DirectionalParameters(ContourletParameters):
    """The settings of `directional-wavelet`, whose bands can enter the bank merged or apart."""

    form: str = choice(
        ("merged", "apart"), "Form",
        "Merged is the paper's proposal, 4n + 1 times redundant. Apart is its earlier 3n + 1 form.",
    )  # fmt: skip


@functools.lru_cache(32)
def noise_gains(transform: Transform, spectrum: tuple[float, ...]) -> dict[tuple[int, str], Floats]:
    """The variance in each band, by its level and name, of noise whose variance is 1.

    Each is shaped (variants, 1, 1, 1). The noise has this `spectrum`.
    """
    gains = {}

    def measure(band: Band) -> Floats:
        squares = subband_noise.one_period(band) ** 2
        gains[band.level, band.name] = squares.mean(axis=(1, 2, 3), keepdims=True) + 1e-12
        return band.values

    transform.filter(subband_noise.probe(spectrum, transform.margin()), measure)
    return gains


def shrink(values: Floats, gain: Floats, variance: Floats, rule: str, pixel_count: int) -> Floats:
    """Shrink a band's `values` (variants, phases, rows, columns) by a `rule`, into a new array.

    Their noise has the variance `gain × variance`, where `gain` is (variants, 1, 1, 1) and
    `variance` is (rows, columns). The universal rule needs the whole photo's `pixel_count`.
    """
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
    # In place: values × (1 - min(1, _FLOOR × variance / energy)²).
    np.divide(variance * np.float32(_FLOOR), energy, out=energy)
    np.minimum(energy, 1, out=energy)
    energy *= energy
    np.subtract(1, energy, out=energy)
    energy *= values
    return energy


def denoise(
    transform: Transform,
    planes: Floats,
    parameters: Parameters,
    noise: NoiseModel,
    watch: Watch | None = None,
) -> Floats:
    """Denoise RGB or grey planes (channels, height, width), less the transform's margin.

    `watch` is shown each band and its result.
    """
    planes = to_luma_chroma(planes)
    local_variance = subband_noise.LocalVariance(planes[0], noise)

    def modify(channel: int, band: Band) -> Floats:
        gain = noise_gains(transform, tuple(noise.spectrum[channel]))[band.level, band.name]
        if parameters.rule == "adaptive":
            for_correlation = 1 + _RISE_PER_CORRELATION * noise.correlation[channel]
            caution = for_correlation * (_CHROMA_FACTOR if channel else 1)
            gain = gain * (caution**2 * _LEVEL_FACTOR**band.level)
        variance = local_variance.at(channel, band.step, band.values.shape[2:])
        result = shrink(band.values, gain, variance, parameters.rule, parameters.studied)
        if watch:
            watch(channel, band, result)
        return result

    results = [
        transform.filter(plane[None], functools.partial(modify, channel))
        for channel, plane in enumerate(planes)
    ]
    return from_luma_chroma(np.concatenate(results))


# How each method makes its transform from its parameters.
TRANSFORMS: dict[str, Callable[[Any], Transform]] = {
    "wavelet": lambda parameters: Transform(parameters.wavelet, parameters.levels, True),
    "undecimated-wavelet": lambda parameters: Transform(
        parameters.wavelet, parameters.levels, False
    ),
    "contourlet": lambda parameters: Transform(
        parameters.wavelet, parameters.levels, True, "merged", parameters.stages
    ),
    "directional-wavelet": lambda parameters: Transform(
        parameters.wavelet, parameters.levels, False, parameters.form, parameters.stages
    ),
}


def _method(name: str, label: str, summary: str, parameter_class: type[Parameters]) -> Method[Any]:
    transform_for = TRANSFORMS[name]
    return Method(
        name=name,
        label=label,
        summary=summary,
        group="Wavelets",
        parameters=parameter_class,
        run=lambda planes, parameters, noise: denoise(
            transform_for(parameters), planes, parameters, noise
        ),
        margin=lambda parameters, _: transform_for(parameters).margin(),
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
