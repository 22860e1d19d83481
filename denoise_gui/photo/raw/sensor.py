"""What a sensor recorded, and what it takes to turn that into a picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from denoise_gui._base.planes import Array, Bytes, Floats, Integers, Tile, planes_of
from denoise_gui.photo import turning
from denoise_gui.photo.raw import patterns
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.photo.raw.patterns import Mosaic, Pattern

Counts = Array  # 16-bit, or float32 from a floating-point DNG
NO_PATTERN = np.zeros((1, 1), np.uint8)
_SAMPLING_STEP = 5  # It meets every site of a pattern.


@dataclass(frozen=True)
class Camera:
    """The camera that took a photo, and the ISO that it was set to."""

    make: str = ""
    model: str = ""
    iso: int = 0  # 0 where the file does not say

    @property
    def name(self) -> str:
        """Make and model, without saying the make twice."""
        brand = self.make.split()[:1]
        named = brand and self.model.casefold().startswith(brand[0].casefold())
        return (self.model if named else f"{self.make} {self.model}").strip()

    def __str__(self) -> str:
        name = self.name or "Unknown camera"
        return f"{name}, ISO {self.iso}" if self.iso else name


@dataclass(frozen=True, eq=False)
class Recording:
    """Counts as a sensor gave them: a mosaic (H, W), or every colour at every pixel (H, W, 3)."""

    counts: Counts
    pattern: Integers  # the mosaic's repeating tile of colour indices; else [[0]]
    colours: str  # each index's letter, such as "RGBG"; "Y" for monochrome
    black: Floats  # in counts, by colour index
    white: float  # in counts
    ceiling: float = 1  # where it saturates, with white at 1. Only float data goes higher.

    def turned(self, orientation: int) -> "Recording":
        """Return this recording turned by an EXIF orientation, its pattern with it."""
        # A corner with the counts' own remainders turns as they do.
        side = len(self.pattern)
        height, width = self.counts.shape[:2]
        corner = self.over(Tile(0, 0, side + height % side, side + width % side), self.pattern)
        pattern = turning.turn(corner, orientation)[:side, :side]
        return replace(self, counts=turning.turn(self.counts, orientation), pattern=pattern)

    def cropped(self, area: Tile) -> "Recording":
        """Return an area of this recording, as a view, with its pattern shifted to match."""
        pattern = np.roll(self.pattern, (-area.top, -area.left), (0, 1))
        return replace(self, counts=self.counts[area.slices], pattern=pattern)

    @property
    def is_bayer(self) -> bool:
        return self.pattern.shape == (2, 2) and self.letters in ("RGGB", "BGGR", "GRBG", "GBRG")

    @property
    def plane_colours(self) -> list[int]:
        """The colour index of each of `planes`."""
        return [0, 1, 2] if self.counts.ndim == 3 else self.pattern.ravel().tolist()

    @property
    def letters(self) -> str:
        """The colour of each of `planes`, such as "RGGB"."""
        return "".join(self.colours[index] for index in self.plane_colours)

    def planes(self, area: Tile) -> Floats:
        """Return an area as (planes, height, width) on the 0..1 scale, values below black kept.

        Past the edge it is mirrored. A mosaic comes as one smaller plane for each site of its
        pattern, so the area's edges must be multiples of the pattern's size.
        """
        rows, columns = self.pattern.shape
        small = Tile(
            area.top // rows, area.left // columns, area.bottom // rows, area.right // columns
        )
        sites = np.ndindex(rows, columns)
        planes = np.concatenate(
            [planes_of(self.counts[y::rows, x::columns], small) for y, x in sites]
        )
        black = self.black[self.plane_colours, None, None]
        planes -= black
        planes /= self.white - black
        return planes

    @cached_property
    def rgb_pattern(self) -> Pattern | None:
        """The pattern in 0 for red, 1 for green and 2 for blue; None unless Bayer or X-Trans."""
        pattern = np.array(["RGB".find(letter) for letter in self.colours])[self.pattern]
        return pattern if patterns.identify(pattern) else None

    @cached_property
    def clips_black(self) -> bool:
        """Whether samples pile up at black, with none of the noise below it."""
        sample = self.counts[::_SAMPLING_STEP, ::_SAMPLING_STEP]
        return bool(self.black.min() <= sample.min() <= self.black.max())

    def over(self, area: Tile, by_site: Array) -> Array:
        """Tile a value for each site of the pattern over an area, giving (height, width)."""
        return patterns.repeated(by_site, area)

    def sampled(self, pattern: Pattern) -> "Recording":
        """Return a recording that has every colour at every pixel as a mosaic of this pattern."""
        sites = self.over(Tile(0, 0, *self.counts.shape[:2]), pattern.astype(np.uint8))
        counts = np.take_along_axis(self.counts, sites[..., None], 2)[..., 0]
        return replace(self, counts=counts, pattern=pattern)

    def lines(self, area: Tile) -> tuple[Integers, Integers]:
        """Return the rows and the columns of the mosaic that stand for an area.

        Past the edge they are mirrored so that the pattern goes on.
        """
        assert self.rgb_pattern is not None
        height, width = self.counts.shape
        rows = patterns.continued(area.top, area.bottom, height, self.rgb_pattern)
        columns = patterns.continued(area.left, area.right, width, self.rgb_pattern.T)
        return rows, columns

    def mosaic(self, area: Tile) -> Mosaic:
        """Return an area of a Bayer or X-Trans mosaic on the 0..1 scale, values below black kept.

        The area may reach past the edge.
        """
        assert self.rgb_pattern is not None
        if area.intersection(Tile(0, 0, *self.counts.shape)) == area:
            values = self.counts[area.slices].astype(np.float32)
        else:
            rows, columns = self.lines(area)
            values = self.counts[rows].take(columns, axis=1).astype(np.float32)
        black = self.black[self.pattern]
        side = len(black)
        one_repeat = area._replace(bottom=area.top + side)
        blacks, spans = self.over(one_repeat, black), self.over(one_repeat, self.white - black)
        for row in range(side):
            values[row::side] -= blacks[row]
            values[row::side] /= spans[row]
        pattern = np.roll(self.rgb_pattern, (-area.top, -area.left), (0, 1))
        np.minimum(values, self.ceiling, out=values)
        return Mosaic(values, pattern, self.ceiling, floor=0 if self.clips_black else -np.inf)


@dataclass(frozen=True, eq=False)
class Raw:
    """An upright RAW photo."""

    original: Recording  # as in the file
    working: Recording  # within the camera's crop; a rare pattern is rearranged or demosaiced
    balance: Floats  # (3,) white-balance gains, the least of them 1
    to_srgb: Floats  # (3, 3) from balanced camera colours to linear sRGB
    camera: Camera
    whole: Recording  # `working` before it was cropped
    crop: Tile  # of `whole`
    framing: Tile | None  # of `working`: any smaller part that the camera's aspect ratio frames
    orientation: int  # the EXIF orientation that has been applied
    noise_tag: tuple[tuple[float, float], ...]  # DNG's NoiseProfile
    stops: float  # DNG's BaselineExposure, or the maker's word to that effect
    states_stops: bool  # False if the file says nothing of that, and so `stops` is 0
    optics: Optics  # what a DNG requires
    makers_optics: Optics  # the warp that the camera says it gave its own picture
    for_editors: ForEditors
    preview: Bytes | None  # the camera's own picture, upright and small
    notes: tuple[str, ...]
    kelvin: float | None  # the colour temperature of the as-shot balance, if it can be told
    stays_linear: bool = False  # Its values are a measurement, which developing leaves as they are.
    # Of a merged burst that has every colour at every pixel: its frames' pattern, over `whole`.
    frames_pattern: Pattern | None = None

    def with_recording(self, whole: Recording) -> "Raw":
        """Return this photo with other counts. `whole` is upright and not yet cropped."""
        original = whole if self.original is self.whole else self.original
        return replace(self, whole=whole, working=whole.cropped(self.crop), original=original)

    def with_note(self, note: str) -> "Raw":
        """Return this photo with one more sentence for the user."""
        return replace(self, notes=(*self.notes, note))

    @property
    def gains(self) -> Floats:
        """The white balance of each channel of the light."""
        return np.ones(1, np.float32) if self.working.colours == "Y" else self.balance

    @property
    def limits(self) -> Floats:
        """Where each channel of the light saturates."""
        return self.gains * np.float32(self.working.ceiling)
