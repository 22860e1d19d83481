"""`model`: the user's own network, on a picture, on linear light or on a Bayer mosaic."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats, Tile, faded
from denoise_gui.methods import declaration
from denoise_gui.methods.declaration import Common, Data, Method, RawForm, Windows
from denoise_gui.methods.user_model.graph import Graph, graph_of
from denoise_gui.methods.user_model.package import ModelFile, Takes, Unusable
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.patterns import Mosaic, Pattern

# In pixels: the side of a window where any will do, and what every side is a multiple of.
_SIDE, _MULTIPLE = 640, 64
_MARGIN, _BLEND = 48, 32  # dropped at each edge of a window, and shared with the next
_BRIGHTNESS_BOX = 9  # pixels a side, over which the brightness for the noise level is taken
# A network that learned on white noise must be told the power of blotchy noise at these, in cycles
# per pixel, or it takes the blotches for detail.
_TELLING_BAND = (FREQUENCIES > 0.08) & (FREQUENCIES < 0.3)
# darktable lifts the shadows for a model that asks for it, if this share is darker than this.
_SHADOW_SHARE, _DEEP_SHADOW = 0.1, 0.06
_DIM = 1e-3  # In a window with less light, a graph's gain is taken to be that for its test picture.


@dataclass(frozen=True)
class Parameters(Common):
    """The settings of `model`."""

    file: ModelFile | None = declaration.model(
        "Model", "An ONNX denoiser: its file, a package of darktable's, or an added model's name."
    )

    @property
    def chosen(self) -> ModelFile:
        """The model. Raises ValueError if there is none."""
        if self.file is None:
            raise ValueError("the method model needs the parameter file, an ONNX denoiser")
        return self.file


def _takes_for_pictures(file: ModelFile) -> Takes:
    """Which of a model's graphs denoises a picture. Raises PhotoError."""
    for takes in (Takes.PICTURE, Takes.LIGHT):
        if takes in file.contents.graphs:
            return takes
    with file.explained():
        raise Unusable("it is only for RAW photos with a Bayer mosaic")


def _check(parameters: Parameters) -> None:
    """Load the model, and raise ValueError unless it works."""
    file = parameters.chosen
    graph_of(file, next(iter(file.contents.graphs)))


def _windows(graph: Graph, frame: Tile, scale: int = 1) -> Windows:
    """The windows for a graph, one of whose pixels stands for `scale` of the photo's a side."""
    smallest = min(side or _SIDE for side in graph.size)
    margin = max(min(_MARGIN, smallest // 32 * 6), graph.shrink)
    blend = min(_BLEND, (smallest - 2 * margin) // 8 * 2)
    # A small photo is one window.
    needed = (max(side / scale, 2 * blend) + 2 * margin for side in (frame.height, frame.width))
    height, width = (
        fixed or min(_SIDE, _MULTIPLE * math.ceil(side / _MULTIPLE))
        for fixed, side in zip(graph.size, needed, strict=True)
    )
    return Windows(scale * height, scale * width, scale * margin, scale * blend)


def _picture_windows(parameters: Parameters, frame: Tile) -> Windows:
    file = parameters.chosen
    return _windows(graph_of(file, _takes_for_pictures(file)), frame)


def _noise_levels(planes: Floats, noise: NoiseModel) -> tuple[Floats, float]:
    """The σ of one channel's white noise that is as hard to remove: by place, and overall."""
    reach = _BRIGHTNESS_BOX // 2
    grey = np.pad(planes.mean(axis=0), reach, "symmetric")[None]
    variances = noise.variance_over(box_mean(grey, _BRIGHTNESS_BOX)[0], 1)
    weights = noise.spectrum[:, _TELLING_BAND].mean(axis=1)
    by_place = np.sqrt(np.einsum("c,cyx->yx", weights.astype(np.float32), variances))
    return by_place, float(np.sqrt(weights @ noise.variance @ noise.share))


def _at_its_own_gain(output: Floats, given: Floats, graph: Graph) -> Floats:
    """The output of a graph that keeps no scale, at the mean of the light that it was `given`."""
    usual = graph.gain or 1
    return output * np.float32((given.mean() + _DIM) / (output.mean() + _DIM * usual))


def _through(graph: Graph, planes: Floats, sigmas: Floats, overall: float) -> Floats:
    """Run grey or RGB planes through a graph for either."""
    if len(planes) == graph.colours:
        return graph(planes, sigmas, overall)
    if graph.colours == 1:
        return np.concatenate([graph(plane[None], sigmas, overall) for plane in planes])
    # The same noise in three channels does not average out, as noise of their own would.
    louder = math.sqrt(3)
    return graph(planes.repeat(3, axis=0), sigmas * louder, overall * louder).mean(0, keepdims=True)


def _once(file: ModelFile, planes: Floats, noise: NoiseModel) -> Floats:
    """Denoise encoded planes on the 0..1 scale, as the model's makers mean it to be run."""
    takes = _takes_for_pictures(file)
    graph = graph_of(file, takes)
    levels = _noise_levels(planes, noise)
    if takes is Takes.LIGHT:
        light = to_linear(planes)
        return to_encoded(_at_its_own_gain(_through(graph, light, *levels), light, graph))
    is_dark = noise.share[noise.brightness < _DEEP_SHADOW].sum() >= _SHADOW_SHARE
    if file.contents.boosts_shadows and is_dark:
        lifted = to_encoded(np.sqrt(to_linear(planes).clip(0)))
        return to_encoded(to_linear(_through(graph, lifted, *levels)).clip(0) ** 2)
    return _through(graph, planes, *levels)


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    """Denoise a window's planes (channels, height, width), with white at 1."""
    file, strength, span = parameters.chosen, parameters.strength, noise.span
    planes, noise = span.to_unit(planes), noise.to_unit()
    with file.explained():
        result = _once(file, planes, noise)
        if not graph_of(file, _takes_for_pictures(file)).takes_level:
            # It cannot be told more or less noise, so it is faded, or run again.
            result = faded(planes, result, strength)
            if strength > 1:
                result = faded(result, _once(file, result, noise), strength - 1)
    return span.from_unit(result)


def _suits(parameters: Parameters, pattern: Pattern | None) -> bool:
    is_bayer = pattern is not None and pattern.shape == (2, 2)
    return is_bayer and parameters.file is not None and parameters.file.has(Takes.BAYER)


def _mosaic_windows(parameters: Parameters, frame: Tile) -> Windows:
    return _windows(graph_of(parameters.chosen, Takes.BAYER), frame, scale=2)


def _from_sites(graph: Graph, mosaic: Mosaic) -> Floats:
    """A Bayer mosaic of even sides as denoised RGB planes, unbalanced."""
    # Mirroring brings red to the top left corner, where the graph expects it.
    row, column = np.argwhere(mosaic.pattern == 0)[0]
    mirror = slice(None, None, -1 if row else 1), slice(None, None, -1 if column else 1)
    values = mosaic.values[mirror].clip(0, 1)
    rgb = graph(np.stack([values[y::2, x::2] for y in (0, 1) for x in (0, 1)]))[:, *mirror]
    at_sites = np.take_along_axis(rgb, mosaic.by_site(np.arange(3))[None], axis=0)
    # As recorded, since clipping at black has raised the mean of the shadows.
    return rgb * np.float32((mosaic.values.mean() + _DIM) / (at_sites.mean() + _DIM * graph.gain))


def _run_on_mosaic(mosaic: Mosaic, parameters: Parameters, noise: SensorNoise) -> Floats:
    """Turn a window of a Bayer mosaic into balanced linear RGB."""
    file, strength = parameters.chosen, parameters.strength
    graph, gains = graph_of(file, Takes.BAYER), noise.gains[:, None, None]
    with file.explained():
        rgb = _from_sites(graph, mosaic)
        if strength > 1:
            sampled = np.take_along_axis(rgb, mosaic.by_site(np.arange(3))[None], axis=0)[0]
            rgb = faded(rgb, _from_sites(graph, mosaic._replace(values=sampled)), strength - 1)
    if strength >= 1:
        return rgb * gains
    margin = demosaic.margin(mosaic.pattern)
    pattern = np.roll(mosaic.pattern, (margin, margin), (0, 1))
    wider = Mosaic(np.pad(mosaic.values, margin, "reflect"), pattern, mosaic.ceiling)
    return faded(demosaic.interpolate(wider, noise.gains), rgb * gains, strength)


METHOD = Method(
    name="model",
    label="Your model",
    summary="A denoising network that you bring, as an ONNX file.",
    group="Your models",
    parameters=Parameters,
    run=_run,
    margin=lambda *_: 0,
    windows=_picture_windows,
    reads_noise=True,
    reads_colour_noise=False,
    wants_even_noise=True,
    check=_check,
    raw_forms=(
        RawForm(Data.MOSAIC, _run_on_mosaic, lambda *_: 0, suits=_suits, windows=_mosaic_windows),
    ),
)
