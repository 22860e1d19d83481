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
from denoise_gui.methods.declaration import Data
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.repeats import Original
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.settings.chosen import Settings

_warmed: set[object] = set()


def _with_profile(settings: Settings, profile: Profile | None) -> Settings:
    """A method may take a profile's curve as parameters. The user's own values come first."""
    from_curve = settings.method.from_curve
    if profile is None or (profile.levels and not from_curve):
        return settings
    if not from_curve:
        on_raw = " and ".join(one.name for one in METHODS.values() if one.raw_forms)
        on_any = " and ".join(one.name for one in METHODS.values() if one.from_curve)
        raise ValueError(
            f"a RAW profile serves {on_raw} on RAW files, or {on_any}; not {settings.name} here"
        )
    black, white = profile.levels or (0, 1)
    slope = profile.curve.slope * (white - black)
    intercept = max(0, profile.curve.intercept * (white - black) ** 2 - slope * black)
    values = from_curve(NoiseCurve(slope, intercept), bool(profile.levels))
    return replace(
        Settings.checked(settings.name, values | dict(settings.changes)), local=settings.local
    )


class Denoised:
    """A photo's `source` under one choice of method and parameters, filling in tile by tile.

    `boost` multiplies Strength. Raises ValueError if the settings or the profile do not fit.
    """

    def __init__(
        self,
        measured: Measured,
        settings: Settings,
        cuts: list[Tile] | None = None,
        boost: float = 1,
    ) -> None:
        self._measured, self._method = measured, settings.method
        self.form, self._flat = settings.raw_form(measured.photo), settings.local.flat
        settings = settings if self.form else _with_profile(settings, measured.profile)
        for key in self.form.ignores if self.form else ():
            settings = settings.with_value(key, None)
        self.settings, source = settings.for_denoising, measured.source
        for guide in settings.guides.values():
            guide.check_fits(source.shape)
        reads_picture = self._method.reads_noise and not self.form
        needed = reads_picture or settings.follows_noise
        self.reads_noise = needed or bool(self.form)
        self._noise = measured.noise(self._flat) if needed else NoiseModel.white(0, source.channels)
        self._sensor_noise = measured.sensor_noise(self._flat) if self.form else None
        resolved = self.settings.resolve(self._noise)
        if self.form and self._sensor_noise:
            resolved = replace(
                resolved, **self.form.defaults(self._sensor_noise) | dict(self.settings.changes)
            )
        self.parameters = replace(resolved, strength=resolved.strength * boost)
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
        """At no strength, the source itself is the result."""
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
        choices = tuple(item for item in self.settings.changes if isinstance(item[1], str | bool))
        key = self.form and self.form.data, self.settings.name, choices, self.store.channels
        if key not in _warmed and self.parameters.strength:
            self.compute(Tile(0, 0, 1, 1))
            _warmed.add(key)

    def fill(self, tile: Tile) -> None:
        """On any thread."""
        start = time.thread_time()
        self.keep(tile, self.compute(tile))
        self._seconds[tile] = time.thread_time() - start

    def keep(self, tile: Tile, planes: Floats) -> None:
        self.store.put(tile, planes)

    def compute(self, tile: Tile) -> Floats:
        area, p = tile.aligned(self._method.alignment), self.parameters
        result = self._run(area, p)
        knows_colour = self.form.reads_colour_noise if self.form else self._method.reads_noise
        if not (knows_colour or p.colour_noise == 1 or len(result) == 1):
            # This method has one strength, so the colour comes from a second run at another.
            coloured = self._run(area, replace(p, strength=p.strength * p.colour_noise))
            result = coloured + (result - coloured).mean(axis=0)
        return result[:, *tile.relative_to(area).slices]

    def _run(self, area: Tile, p: Any) -> Floats:
        raw, source = self._measured.raw, self._measured.source
        if not p.strength:
            return source.around(area)
        if not (raw and self.form and self._sensor_noise):
            result = self._run_on_picture(area, p)
            return to_linear(result) if raw else result
        area = area.grown(self.form.margin(p, self._sensor_noise))
        if self.form.data is Data.MOSAIC:
            shifts = self._fringes.over(area) if self._fringes else None
            mosaic = self._sensor_noise.levelled(area)._replace(shifts=shifts)
            return self.form.run(mosaic, p, self._sensor_noise)
        if self._fringes:
            source = self._fringes.undoing.corrected(source)
        return self.form.run(source.around(area), p, self._sensor_noise.in_tile(area))

    def _run_on_picture(self, area: Tile, p: Any) -> Floats:
        picture = self._measured.picture
        if not (self._noise.original and self._method.reads_noise):
            return self._run_on(picture, self._noise, area, p)
        repeats, noise = self._noise.original
        small = repeats.covering(area).aligned(self._method.alignment)
        result = self._run_on(Original(picture, repeats), noise, small, p)
        return repeats.enlarged(result, small, area)

    def _run_on(self, picture: Raster, measured: NoiseModel, area: Tile, p: Any) -> Floats:
        noise = measured.at_strength(p.strength, p.colour_noise)
        area = area.grown(self._method.margin(p, noise))
        with self._studying:
            if self._method.study and not self._studied:
                self._studied = {"studied": self._method.study(picture[:, :], p)}
        guides = {
            name: planes_of(guide.pixels, area) for name, guide in self.settings.guides.items()
        }
        return self._method.run(
            picture.around(area), replace(p, **guides, **self._studied), replace(noise, area=area)
        )
