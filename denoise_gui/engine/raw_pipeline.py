"""A RAW photo's tile, denoised before it is developed."""

from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._planes import Floats, Tile, trim
from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.methods import epsilon, mosaic
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import develop
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.settings.chosen import Settings


class RawPipeline(Pipeline):
    def __init__(
        self, pixels: Floats, settings: Settings, measured: NoiseModel, raw: Raw, noise: SensorNoise
    ) -> None:
        super().__init__(pixels, settings, measured)
        self._raw, self._sensor_noise = raw, noise


class SensorPipeline(RawPipeline):
    """`auto`, on stabilised sensor values. It also fills `counts`, for a DNG."""

    def __init__(
        self, pixels: Floats, settings: Settings, measured: NoiseModel, raw: Raw, noise: SensorNoise
    ) -> None:
        super().__init__(pixels, settings, measured, raw, noise)
        self.counts = np.empty_like(raw.working.counts)

    def take(self, other: Pipeline, tile: Tile) -> None:
        assert isinstance(other, SensorPipeline)
        self.counts[tile.slices] = other.counts[tile.slices]

    def _denoise(self, area: Tile, tile: Tile) -> Floats:
        recording = self._raw.working
        area, step = area.grown(develop.margin(recording)), len(recording.pattern)
        planes = self._brushed(self._denoised_planes, area)
        inside = Tile(*(edge // step for edge in tile.relative_to(area)))
        recording.store(self.counts, tile, planes[:, inside.top :, inside.left :])
        return develop.to_display(self._raw, develop.to_camera_rgb(self._raw, planes))

    def _denoised_planes(self, area: Tile, p: Any) -> Floats:
        recording, noise = self._raw.working, self._sensor_noise
        if not p.strength:
            return recording.planes(area)
        scaled = noise.stabilised.scaled(p.strength, p.strength * p.colour_noise)
        margin = (
            mosaic.margin(recording.pattern.size)
            if recording.counts.ndim == 2
            else mosaic.demosaiced_margin()
        )
        planes = recording.planes(area.grown(margin * len(recording.pattern)))
        stable = noise.stabilise(planes)
        if recording.counts.ndim == 2:
            stable = mosaic.denoise(stable, noise, p.strength, p.colour_noise)
        else:
            stable = mosaic.denoise_demosaiced(stable, scaled, p.strength)
        result, original = noise.restore(stable, p.strength), trim(planes, margin)
        if p.keep_grain:
            gains = develop.gains(self._raw)[:, None, None]
            grain = (original - result) * gains
            result += p.keep_grain * (grain if recording.is_bayer else grain.mean(axis=0)) / gains
        # Editors rebuild highlights from knowing what is saturated. A hot pixel has fallen far.
        return np.where((original >= 1) & (result > 0.75), original, result)


class EpsilonPipeline(RawPipeline):
    """`epsilon`, on linear camera colours, with φ carried through the white balance."""

    def __init__(
        self, pixels: Floats, settings: Settings, measured: NoiseModel, raw: Raw, noise: SensorNoise
    ) -> None:
        super().__init__(pixels, settings, measured, raw, noise)
        letters = raw.working.letters
        order = [letters.index(one) for one in "RGB"] if len(letters) > 1 else [0, 0, 0]
        gains, chosen = develop.gains(raw)[order], dict(settings.changes)
        slopes, intercepts = np.array(noise.curves)[order].T
        self._parameters = replace(
            self._parameters,
            slope=gains * chosen.get("slope", slopes),
            intercept=gains**2 * chosen.get("intercept", intercepts),
            linear=True,
        )

    def _run(self, area: Tile, p: epsilon.Parameters) -> Floats:
        if not p.strength:
            return super()._run(area, p)
        margin, recording = self._method.margin(p, self._measured), self._raw.working
        planes = recording.planes(area.grown(margin + margin % 2 + develop.margin(recording)))
        linear = trim(develop.to_camera_rgb(self._raw, planes), margin % 2)
        return develop.to_display(self._raw, self._method.run(linear, p, self._measured))
