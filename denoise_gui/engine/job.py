"""A photo with its measured noise, ready to be rendered under any settings."""

from dataclasses import replace

from denoise_gui._planes import Tile
from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.engine.raw_pipeline import EpsilonPipeline, SensorPipeline
from denoise_gui.engine.render import Render
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.sensor import sensor_noise
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings


class Job:
    """Measures the noise. A RAW photo takes its matching profile, unless another is given."""

    def __init__(self, photo: Photo, profile: Profile | None = None) -> None:
        self.photo, self._profile = photo, profile
        self.notes: list[str] = []
        self._in_flat_areas: dict[Tile, tuple[NoiseModel, sensor_noise.SensorNoise | None]] = {}
        self.sensor_noise: sensor_noise.SensorNoise | None = None
        self.matched: Profile | None = None
        if photo.raw is None and profile is not None and profile.levels is not None:
            self.noise = sensor_noise.of_linear_frame(profile, 1 if photo.pixels.ndim == 2 else 3)
        else:
            self.noise = estimate(photo.pixels)
        if photo.raw is not None:
            library = Library()
            self.notes, self.matched = library.problems, library.match(photo.raw.camera)
            self.sensor_noise = sensor_noise.of_raw(photo.raw, profile or self.matched)

    def noise_for(self, settings: Settings) -> tuple[NoiseModel, sensor_noise.SensorNoise | None]:
        """As measured over the photo, or in the area that the settings say is flat."""
        if settings.local.flat is None:
            return self.noise, self.sensor_noise
        area, sensor = flat_area.middle_of(settings.local.flat), self.sensor_noise
        if area not in self._in_flat_areas:
            noise = flat_area.measured_in(self.photo.pixels[area.slices], self.noise)
            self._in_flat_areas[area] = noise, sensor and sensor.measured_in(area)
        return self._in_flat_areas[area]

    def render(self, settings: Settings) -> Render:
        """Raises ValueError if the settings or the profile do not fit the photo."""
        pixels, raw = self.photo.pixels, self.photo.raw
        kind = {"auto": SensorPipeline, "epsilon": EpsilonPipeline}.get(settings.name)
        noise, sensor = self.noise_for(settings)
        if raw is not None and sensor is not None and kind:
            return Render(kind(pixels, settings, noise, raw, sensor))
        return Render(Pipeline(pixels, self._with_profile(settings), noise))

    def result(self, render: Render) -> Photo:
        """The photo of a finished render."""
        photo, pipeline = self.photo.with_pixels(render.pixels), render.pipeline
        counts = pipeline.counts if isinstance(pipeline, SensorPipeline) else None
        return replace(photo, counts=counts, exposure=pipeline.exposure, signed=pipeline.signed)

    def _with_profile(self, settings: Settings) -> Settings:
        profile = self._profile
        if profile is None or (profile.levels and settings.name != "epsilon"):
            return settings
        if settings.name != "epsilon":
            raise ValueError(
                f"a RAW profile serves auto on RAW files, or epsilon; not {settings.name} here"
            )
        black, white = profile.levels or (0, 1)
        slope = profile.curve.slope * (white - black)
        intercept = max(0, profile.curve.intercept * (white - black) ** 2 - slope * black)
        values = {"slope": slope, "intercept": intercept, "linear": bool(profile.levels)}
        given = Settings.checked(settings.name, values | dict(settings.changes))
        return replace(given, local=settings.local)
