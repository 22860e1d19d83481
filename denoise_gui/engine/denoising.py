"""The second stage: a method, tile by tile, on the data that it asks for."""

import threading
import time
from dataclasses import replace
from typing import Any

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats, Tile, planes_of
from denoise_gui._base.raster import Raster
from denoise_gui.engine import store, tiles
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.declaration import Common, Data
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.repeats import Original
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.settings.chosen import Settings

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
        on_raw = " and ".join(method.name for method in METHODS.values() if method.raw_forms)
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
        self.reads_noise = needs_picture_noise or bool(self.form)
        if needs_picture_noise:
            self._noise = measured.noise(self._flat)
        else:
            self._noise = NoiseModel.white(0, source.channels)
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
        height, width = source.shape[:2]
        self.tiles = cuts or tiles.cut(height, width, tiles.size_for(height * width))
        self._seconds: dict[Tile, float] = {}
        self._studying = threading.Lock()
        self._studied: dict[str, Any] = {}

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
        if key not in _warmed and self.parameters.strength:
            self.compute(Tile(0, 0, 1, 1))
            _warmed.add(key)

    def fill(self, tile: Tile) -> None:
        """Denoise a tile and keep the result, unless that is done. Any thread may call it."""
        if tile in self._seconds:
            return
        start = time.thread_time()
        self.keep(tile, self.compute(tile))
        self._seconds[tile] = time.thread_time() - start

    def keep(self, tile: Tile, planes: Floats) -> None:
        """Put a tile's denoised (channels, height, width) planes into `store`."""
        self.store.put(tile, planes)

    def compute(self, tile: Tile) -> Floats:
        """A tile's denoised planes, (channels, height, width); for RAW, in linear light."""
        area = tile.aligned(self._method.alignment)
        parameters = self.parameters
        result = self._run(area, parameters)
        knows_colour = self.form.reads_colour_noise if self.form else self._method.reads_noise
        if not (knows_colour or parameters.colour_noise == 1 or len(result) == 1):
            # This method has one strength, so the colour comes from a second run at another.
            colour_strength = parameters.strength * parameters.colour_noise
            coloured = self._run(area, replace(parameters, strength=colour_strength))
            result = coloured + (result - coloured).mean(axis=0)
        return result[:, *tile.relative_to(area).slices]

    def _run(self, area: Tile, parameters: Common) -> Floats:
        """Denoise an aligned area once, from the mosaic, the light or the picture, into planes."""
        raw, source = self._measured.raw, self._measured.source
        if not parameters.strength:
            return source.around(area)
        if not (raw and self.form and self._sensor_noise):
            result = self._run_on_picture(area, parameters)
            return to_linear(result) if self._measured.is_encoded else result
        area = area.grown(self.form.margin(parameters, self._sensor_noise))
        if self.form.data is Data.MOSAIC:
            shifts = self._fringes.over(area) if self._fringes else None
            mosaic = self._sensor_noise.levelled(area)._replace(shifts=shifts)
            return self.form.run(mosaic, parameters, self._sensor_noise)
        if self._fringes:
            source = self._fringes.as_optics.corrected(source)
        return self.form.run(source.around(area), parameters, self._sensor_noise.in_tile(area))

    def _run_on_picture(self, area: Tile, parameters: Common) -> Floats:
        """Denoise an area of the encoded picture.

        A photo that was enlarged by repeating its pixels is denoised at its original size.
        """
        picture = self._measured.picture
        if not (self._noise.original and self._method.reads_noise):
            return self._run_on(picture, self._noise, area, parameters)
        repeats, noise = self._noise.original
        original_area = repeats.covering(area).aligned(self._method.alignment)
        result = self._run_on(Original(picture, repeats), noise, original_area, parameters)
        return repeats.enlarged(result, original_area, area)

    def _run_on(
        self, picture: Raster, measured_noise: NoiseModel, area: Tile, parameters: Common
    ) -> Floats:
        """Call the method on an area of `picture`, with its margin, its guides and its study."""
        noise = measured_noise.at_strength(parameters.strength, parameters.colour_noise)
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
            replace(noise, area=area),
        )
