"""The second stage: a method, tile by tile, on the data that it asks for."""

import functools
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats, Tile, planes_of
from denoise_gui._base.raster import Raster, Samples
from denoise_gui._base.threads import for_each
from denoise_gui.engine import store
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.tiles import cut, size_for, with_borders_apart
from denoise_gui.engine.windows import Joined
from denoise_gui.methods.declaration import Common, Data
from denoise_gui.methods.registry import BUILT_IN, METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.repeats import Original
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.settings.chosen import Settings

_NARROW_MARGIN = 16  # pixels. Only a method that needs no more is run without copies.
_warmed: set[object] = set()  # a key for each kind of run whose kernels are ready


def _with_profile(settings: Settings, profile: Profile | None) -> Settings:
    """The settings with a profile's curve as parameters, for a method that takes it that way.

    The user's own values come first. Raises ValueError for a RAW profile that the method cannot
    use.
    """
    from_curve = settings.method.from_curve
    if profile is None or (profile.levels and not from_curve):
        return settings
    if not from_curve:
        on_raw = " and ".join(name for name in BUILT_IN if METHODS[name].raw_forms)
        on_any = " and ".join(method.name for method in METHODS.values() if method.from_curve)
        raise ValueError(
            f"a RAW profile serves {on_raw} on RAW files, or {on_any}; not {settings.name} here"
        )
    values = from_curve(profile.curve_on_stored_values, bool(profile.levels))
    with_curve = Settings.checked(settings.name, values | dict(settings.changes))
    return replace(with_curve, local=settings.local)


class Denoised:
    """A photo's `source` under one choice of method and parameters, filling `store` tile by tile.

    `cuts` are the tiles to denoise; by default they cover the photo. `boost` multiplies Strength.
    Raises ValueError if the settings or the profile do not fit.
    """

    def __init__(
        self,
        measured: Measured,
        settings: Settings,
        cuts: list[Tile] | None = None,
        boost: float = 1,
    ) -> None:
        self._measured, self._method = measured, settings.method
        self.form = settings.raw_form(measured.photo)  # None if the method gets a picture
        self._flat = settings.local.flat
        if self.form:
            for key in self.form.ignores:
                settings = settings.with_value(key, None)
        else:
            settings = _with_profile(settings, measured.profile)
        self.settings = settings.for_denoising
        source = measured.source
        for guide in settings.guides.values():
            guide.check_fits(source.shape)
        reads_picture_noise = self._method.reads_noise and not self.form
        needs_picture_noise = reads_picture_noise or settings.follows_noise
        self._reads_colour_noise = (self.form or self._method).reads_colour_noise and bool(
            self.form or self._method.reads_noise
        )
        self.reads_noise = needs_picture_noise or bool(self.form)
        if needs_picture_noise:
            self._noise = measured.noise(self._flat)
        else:
            self._noise = NoiseModel.white(0, source.channels)
        self._evened = measured.evened() if self._method.wants_even_noise else None
        self._evened_noise = measured.evened_noise(self._flat) if self._evened else None
        self._sensor_noise = measured.sensor_noise(self._flat) if self.form else None
        resolved = self.settings.resolve(self._noise)
        if self.form and self._sensor_noise:
            values = self.form.defaults(self._sensor_noise) | dict(self.settings.changes)
            resolved = replace(resolved, **values)
        self.parameters = replace(resolved, strength=resolved.strength * boost)
        # Whether fringes are corrected in this stage, so that developing must not do it again.
        self.in_register = bool(self.form and resolved.strength and settings.value("fringes"))
        self._fringes = measured.fringes() if self.in_register else None
        self.signed = bool(resolved.strength) and self._method.signed(resolved)
        self.store = store.Store(source.shape, store.EXACT if self.signed else measured.packing)
        self._cuts = cuts
        self.done: list[Tile] = []  # Each is added once it is no longer `missing`.
        self._seconds: dict[Tile, float] = {}
        self._studying = threading.Lock()
        self._studied: dict[str, Any] = {}
        self._windows = (self.form or self._method).windows
        self._joined: dict[float, Joined] = {}  # by Strength, which Colour noise may change

    @functools.cached_property
    def tiles(self) -> list[Tile]:
        """The tiles to denoise."""
        height, width = self.store.shape[:2]
        return self._cuts or cut(height, width, size_for(height * width))

    def lacks(self, tile: Tile) -> bool:
        """Whether a tile is still to be denoised. At no strength, none is: the source will do."""
        return self.parameters.strength > 0 and tile not in self._seconds

    @property
    def missing(self) -> list[Tile]:
        return list(filter(self.lacks, self.tiles))

    @property
    def seconds(self) -> float:
        """Processor time so far, which other work on the machine hardly changes."""
        return sum(self._seconds.copy().values())

    def warm_up(self) -> None:
        """Compile or load this method's kernels now, so that `seconds` leaves that out."""
        choices = tuple(
            (name, value) for name, value in self.settings.changes if isinstance(value, str | bool)
        )
        data = self.form.data if self.form else None
        key = data, self.settings.name, choices, self.store.channels
        if self._windows:  # One of them may be the whole photo, so choosing them must do.
            self._windows(self.parameters, self.store.frame)
        elif key not in _warmed and self.parameters.strength:
            self.compute(Tile(0, 0, 1, 1))
            _warmed.add(key)

    def fill(self, tile: Tile) -> None:
        """Denoise a tile and keep the result, unless that is done. Any thread may call it."""
        if tile in self._seconds:
            return
        start = time.thread_time()
        self.keep(tile, self.compute(tile))
        self._seconds[tile] = time.thread_time() - start
        self.done.append(tile)
        if self._joined and not self.missing:
            self._joined = {}  # Their memory can go.

    def keep(self, tile: Tile, planes: Floats) -> None:
        """Put a tile's denoised (channels, height, width) planes into `store`."""
        self.store.put(tile, planes)

    def compute(self, tile: Tile) -> Floats:
        """A tile's denoised planes, (channels, height, width); for RAW, in linear light."""
        area = tile.aligned(self._method.alignment)
        parameters = self.parameters
        result = self._run(area, parameters)
        if not (self._reads_colour_noise or parameters.colour_noise == 1 or len(result) == 1):
            # This method has one strength, so the colour comes from a second run at another.
            colour_strength = parameters.strength * parameters.colour_noise
            coloured = self._run(area, replace(parameters, strength=colour_strength))
            result = coloured + (result - coloured).mean(axis=0)
        return result[:, *tile.relative_to(area).slices]

    def compute_whole(self) -> Floats | None:
        """The result as a new array, if the method can write it straight from the source."""
        source, offer = self._measured.source, self._method.without_copies
        if not (offer and isinstance(source, Samples) and self.parameters.strength):
            return None
        margin = self._method.margin(self.parameters, self._noise)
        is_suitable = source.ndim == 2 and source.samples.dtype == np.float32
        run = offer(self.parameters) if is_suitable and margin <= _NARROW_MARGIN else None
        if run is None:
            return None
        out = np.empty(source.shape, np.float32)

        def work(tile: Tile) -> None:
            area = tile.grown(margin)
            is_inside = area.intersection(source.frame) == area
            planes = source.samples[None, *area.slices] if is_inside else source.around(area)
            run(planes, out[None, *tile.slices])

        for_each(with_borders_apart(out.shape[0], out.shape[1], _NARROW_MARGIN), work, bytes_each=0)
        return out

    def _run(self, area: Tile, parameters: Common) -> Floats:
        """Denoise an aligned area once, from the mosaic, the light or the picture, into planes."""
        raw, source = self._measured.raw, self._measured.source
        if not parameters.strength:
            return source.around(area)
        if not (raw and self.form and self._sensor_noise):
            result = self._run_on_picture(area, parameters)
            return to_linear(result) if self._measured.is_encoded else result
        work = functools.partial(self._run_on_sensor, parameters)
        return self._by_tile_or_windows(source, area, parameters, work)

    def _by_tile_or_windows(
        self, picture: Raster, area: Tile, parameters: Common, work: Callable[[Tile], Floats]
    ) -> Floats:
        """The result of `work` for an area; joined from windows, if the method wants those."""
        if not self._windows:
            return work(area)
        with self._studying:
            joined = self._joined.get(parameters.strength)
            if joined is None:
                windows = self._windows(parameters, picture.frame)
                joined = self._joined[parameters.strength] = Joined(picture.shape, windows, work)
        return joined.around(area)

    def _run_on_sensor(self, parameters: Common, area: Tile) -> Floats:
        """Call the method's RAW form on an area of the mosaic or the light, with its margin."""
        form, noise, source = self.form, self._sensor_noise, self._measured.source
        assert form and noise
        area = area.grown(form.margin(parameters, noise))
        if form.data is Data.MOSAIC:
            shifts = self._fringes.over(area) if self._fringes else None
            return form.run(noise.levelled(area)._replace(shifts=shifts), parameters, noise)
        if self._fringes:
            source = self._fringes.as_optics.corrected(source)
        return form.run(source.around(area), parameters, noise.in_tile(area))

    def _run_on_picture(self, area: Tile, parameters: Common) -> Floats:
        """Denoise an area of the picture, which for linear data may be evened first."""
        denoise = functools.partial(self._run_at_original_size, parameters)
        if self._evened and self._evened_noise:
            return self._evened.denoised(area, self._evened_noise, parameters.strength, denoise)
        return denoise(self._measured.picture, self._noise, area)

    def _run_at_original_size(
        self, parameters: Common, picture: Raster, noise: NoiseModel, area: Tile
    ) -> Floats:
        """Denoise any area of a picture; at its first size if its pixels were repeated since."""
        repeats = None
        if noise.original and self._method.reads_noise:
            repeats, noise = noise.original
            picture = Original(picture, repeats)
        aligned = (repeats.covering(area) if repeats else area).aligned(self._method.alignment)
        work = functools.partial(self._run_on, picture, noise, parameters)
        result = self._by_tile_or_windows(picture, aligned, parameters, work)
        if repeats:
            return repeats.enlarged(result, aligned, area)
        return result[:, *area.relative_to(aligned).slices]

    def _run_on(
        self, picture: Raster, measured_noise: NoiseModel, parameters: Common, area: Tile
    ) -> Floats:
        """Call the method on an area of `picture`, with its margin, its guides and its study."""
        colour = parameters.colour_noise if self._method.reads_colour_noise else 1
        noise = measured_noise.at_strength(parameters.strength, colour)
        area = area.grown(self._method.margin(parameters, noise))
        with self._studying:
            if self._method.study and not self._studied:
                self._studied = {"studied": self._method.study(picture[:, :], parameters)}
        guides: dict[str, Any] = {
            name: planes_of(guide.pixels, area) for name, guide in self.settings.guides.items()
        }
        return self._method.run(
            picture.around(area),
            replace(parameters, **guides, **self._studied),
            noise.in_tile(area),
        )
