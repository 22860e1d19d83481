"""How a method is declared. The window, the command line and the common tests all read this."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from denoise_gui._base.planes import Floats, Tile
from denoise_gui.gwm.target import Target
from denoise_gui.methods.user_model.library import model_file, name_of
from denoise_gui.methods.user_model.package import ModelFile
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.raw.patterns import Pattern
from denoise_gui.photo.raw.treatment import LOOKS
from denoise_gui.photo.raw.white_balance import MOST_TEMPERATURE, MOST_TINT

_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_SWITCH_WORDS |= {"false": False, "no": False, "off": False, "0": False}


class GuideImage:
    """A second image that a method takes edges from, with its measured noise."""

    pixels: Floats  # (height, width) or (height, width, 3)
    noise: NoiseModel


class Group(Enum):
    """What a parameter acts on. Settings are copied by group, and the value is its title."""

    NOISE = "Noise"
    SHARPENING = "Sharpening"
    LENS = "Lens"
    LIGHT = "Exposure and look"
    WHITE_BALANCE = "White balance"


@dataclass(frozen=True)
class Parameter:
    """One setting of a method. A number whose default is None follows the measured noise."""

    label: str
    help: str
    kind: type
    default: Any
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""
    choices: tuple[str, ...] = ()
    decimals: int = 2  # as shown
    group: Group = Group.NOISE
    plain: bool = False  # always in view, not folded away
    finishing: bool = False  # applied after denoising, which it therefore never starts again
    for_raw: bool = False  # without effect on any other photo
    for_colour: bool = False  # without effect on a grey one
    percent: bool = False  # the window shows 1 as 100 %
    obstacle: Callable[[str], str] | None = None  # why this computer cannot offer a choice

    @property
    def follows_noise(self) -> bool:
        return self.default is None and self.kind in (int, float)

    @property
    def allowed(self) -> str:
        """The values that the parameter takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "true or false"
        if self.kind is GuideImage:
            return "an image file or array"
        if self.kind is Target:
            return "a kernel's name, a file or an array"
        if self.kind is ModelFile:
            return "a file, or an added model's name"
        noun = "a whole number" if self.kind is int else "a number"
        return f"{noun} from {self.minimum:g} to {self.maximum:g}"

    def described(self, value: Any) -> str:
        """The label and `value` for the middle of a sentence, such as "radius 3 px"."""
        if self.kind is ModelFile:
            return name_of(value)
        if self.percent:
            return f"{self.label.lower()} {value:.0%}"
        if isinstance(value, float):
            text = f"{value:g}"
        elif value is True:
            text = ""
        else:
            text = value
        return f"{self.label.lower()} {text} {self.unit}".strip()

    def checked(self, name: str, value: object) -> Any:
        """Return `value`, or the value that its text spells, as this parameter's type.

        Raises ValueError, which calls the parameter `name`, if the value is not allowed.
        """
        result = self._convert(value)
        if result is None:
            raise ValueError(f"{name} must be {self.allowed}, not {value!r}")
        return result

    def _convert(self, value: object) -> Any:
        """Return `value` as this parameter's type, or None if it is not allowed."""
        if self.choices:
            return value if isinstance(value, str) and value in self.choices else None
        if self.kind is GuideImage:
            return value if isinstance(value, GuideImage) else None
        if self.kind is Target:
            return value if isinstance(value, Target) else Target.of(value)
        if self.kind is ModelFile:
            return model_file(value)
        if self.kind is bool:
            return _SWITCH_WORDS.get(str(value).strip().lower())
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            return None
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return None
        assert self.minimum is not None and self.maximum is not None
        if not self.minimum <= number <= self.maximum:
            return None
        if self.kind is float or number == math.floor(number):
            return self.kind(number)
        return None


def _field(parameter: Parameter) -> Any:
    """A dataclass field that carries `parameter`. Its type is Any, to suit any annotation."""
    return dataclasses.field(default=parameter.default, metadata={"parameter": parameter})


def number(
    default: float | None, minimum: float, maximum: float, label: str, help: str, **options: Any
) -> Any:
    """A dataclass field for a real number. `options` are further fields of Parameter."""
    return _field(Parameter(label, help, float, default, minimum, maximum, **options))


def whole(
    default: int | None, minimum: int, maximum: int, label: str, help: str, **options: Any
) -> Any:
    """A dataclass field for a whole number. `options` are further fields of Parameter."""
    return _field(Parameter(label, help, int, default, minimum, maximum, **options))


def choice(choices: tuple[str, ...], label: str, help: str, **options: Any) -> Any:
    """A dataclass field for one of some words, by default the first."""
    return _field(Parameter(label, help, str, choices[0], choices=choices, **options))


def switch(label: str, help: str, default: bool = False, **options: Any) -> Any:
    """A dataclass field that is on or off."""
    return _field(Parameter(label, help, bool, default, **options))


def image(label: str, help: str) -> Any:
    """A dataclass field for an optional GuideImage.

    When a method's `run` is called, the field holds the guide's planes for the tile instead.
    """
    return _field(Parameter(label, help, GuideImage, None))


def target(label: str, help: str) -> Any:
    """A dataclass field for an optional kernel or weighted-median design."""
    return _field(Parameter(label, help, Target, None))


def model(label: str, help: str) -> Any:
    """A dataclass field for the file of a user's network."""
    return _field(Parameter(label, help, ModelFile, None))


@dataclass(frozen=True)
class Common:
    """The parameters of every method. The engine applies them, around the method's function."""

    strength: float = number(
        1.0, 0, 4, "Strength",
        "How much noise to remove: 1 (100%) is what was measured, 0 leaves the photo as it is.",
        plain=True, percent=True,
    )  # fmt: skip
    colour_noise: float = number(
        1.0, 0, 4, "Colour noise",
        "The strength for coloured speckle and blotches, as a multiple of Strength.",
        plain=True, percent=True, for_colour=True,
    )  # fmt: skip
    keep_grain: float = number(
        0.0, 0, 1, "Keep grain",
        "The share of the colourless grain to put back, for a less polished look.",
        plain=True, finishing=True, percent=True,
    )  # fmt: skip
    exposure: float = number(
        0.0, -5, 5, "Exposure", "Brightens or darkens the result, in linear light.",
        unit="EV", group=Group.LIGHT, finishing=True,
    )  # fmt: skip
    temperature: float = number(
        0.0, -MOST_TEMPERATURE, MOST_TEMPERATURE, "Temperature",
        "For RAW: warmer or cooler than the camera's white balance.",
        unit="mired", decimals=0, group=Group.WHITE_BALANCE,
        finishing=True, for_raw=True, for_colour=True,
    )  # fmt: skip
    tint: float = number(
        0.0, -MOST_TINT, MOST_TINT, "Tint",
        "For RAW: more magenta or more green than the camera's white balance.",
        unit="%", decimals=0, group=Group.WHITE_BALANCE,
        finishing=True, for_raw=True, for_colour=True,
    )  # fmt: skip
    look: str = choice(
        LOOKS, "Look",
        "For RAW: the tones and colours that the camera showed, or plain ones with no tone curve.",
        group=Group.LIGHT, finishing=True, for_raw=True,
    )  # fmt: skip
    lens_geometry: bool = switch(
        "Lens geometry",
        "For RAW: corrects distortion and vignetting as the camera did in its own picture.",
        default=True, group=Group.LENS, finishing=True, for_raw=True,
    )  # fmt: skip
    colour_space: str = choice(
        tuple(SPACES), "Colour space",
        "For RAW: that of the saved file. The wider ones keep more of very vivid colours.",
        group=Group.LIGHT, finishing=True, for_raw=True, for_colour=True,
    )  # fmt: skip
    sharpen: float = number(
        0.0, 0, 5, "Sharpen", "The amount of an unsharp mask, applied after denoising.",
        group=Group.SHARPENING, finishing=True, percent=True,
    )  # fmt: skip
    sharpen_radius: float = number(
        1.0, 0.3, 8, "Sharpen radius", "The standard deviation of the mask's blur.",
        unit="px", group=Group.SHARPENING, finishing=True,
    )  # fmt: skip


P = TypeVar("P", bound=Common)


class Data(Enum):
    """What a method can ask for in place of a RAW photo's developed picture."""

    MOSAIC = "a Bayer or X-Trans mosaic on the 0..1 scale, as a Mosaic"
    LIGHT = "planes of balanced, linear camera colours"


class Windows(NamedTuple):
    """The size of the windows that a method is run on, in place of tiles, in pixels.

    The `margin` of each result is dropped, and the next `blend` pixels fade into the neighbour's.
    """

    height: int
    width: int
    margin: int
    blend: int


@dataclass(frozen=True)
class RawForm(Generic[P]):
    """How a method denoises a sensor's own `data`, in place of the developed picture.

    `run` gets a tile of that data with `margin` more pixels on every side, at the method's
    alignment. It applies Strength itself, and returns the tile alone as balanced, linear camera
    colours, shaped (channels, height, width). `defaults` gives the parameters that follow the
    sensor's noise. `suits` is asked with the sensor's pattern, if it has a usual one. `windows` is
    as for a Method.
    """

    data: Data
    run: Callable[[Any, P, SensorNoise], Floats]
    margin: Callable[[P, SensorNoise], int]
    defaults: Callable[[SensorNoise], dict[str, Any]] = lambda _: {}
    reads_colour_noise: bool = False  # `run` applies Colour noise too, so need not run twice
    ignores: tuple[str, ...] = ()  # parameters that mean nothing for this data
    suits: Callable[[P, Pattern | None], bool] = lambda *_: True
    windows: Callable[[P, Tile], Windows] | None = None


@dataclass(frozen=True)
class Method(Generic[P]):
    """A denoising method.

    `run` gets a tile's grey or RGB planes, shaped (channels, height, width), with `margin` more
    pixels on every side, and returns the tile alone. It is pure, and runs on any thread. The tile's
    position and size are multiples of `alignment`.

    `defaults` gives the parameters that follow the noise, from the measured noise and what the user
    chose (None where nothing was). `run` then applies `strength` to them. With `reads_noise`, it
    takes the noise model itself, scaled by both strengths; without, it must not look at it. Unless
    it also `reads_colour_noise`, that is left out, and applied by a second run.

    A method with `windows`, which it chooses for the photo's frame, gets those in place of tiles,
    and returns each whole. That hides the seams of a method whose reach is not known.

    `study` looks at the whole photo's pixels once; `run` finds its answer in `parameters.studied`.
    On RAW, the first of the `raw_forms` that the sensor suits is used; without one, `run` gets a
    developed picture. `from_curve` gives the parameters that a noise profile sets, from its curve
    and whether the photo's pixels are linear light.

    A method that `wants_even_noise` gets linear data, such as a render or photon counts, through a
    curve that makes it like a developed photo.

    `without_copies` spares a quick method the copying, which would take longer than its work. For
    parameters that allow it, it returns a function that does `run`'s work from a view of a grey
    photo straight into a view of the result. That changes no input, and keeps within its range.

    `idle` names the parameters that the user's other choices leave without effect, and says why.

    `check` raises ValueError if the parameters cannot work on this computer.

    A `signed` result lies around zero, as a high-pass filter's does, and is not clipped.
    """

    name: str
    label: str
    summary: str
    group: str  # its heading in the list of methods; empty for the one that stands above them
    parameters: type[P]
    run: Callable[[Floats, P, NoiseModel], Floats]
    margin: Callable[[P, NoiseModel], int]
    alignment: int = 1
    without_copies: Callable[[P], Callable[[Floats, Floats], object] | None] | None = None
    defaults: Callable[[NoiseModel, P], dict[str, Any]] = lambda noise, chosen: {}
    presets: Mapping[str, Mapping[str, Any]] = dataclasses.field(default_factory=dict)
    reads_noise: bool = False
    reads_colour_noise: bool = True
    wants_even_noise: bool = False
    windows: Callable[[P, Tile], Windows] | None = None
    check: Callable[[P], None] = lambda _: None
    study: Callable[[Floats, P], Any] | None = None
    signed: Callable[[P], bool] = lambda _: False
    idle: Callable[[P], dict[str, str]] = lambda _: {}
    raw_forms: tuple[RawForm[P], ...] = ()
    from_curve: Callable[[NoiseCurve, bool], dict[str, Any]] | None = None

    @functools.cached_property
    def declared(self) -> dict[str, Parameter]:
        """The parameters by name, in the order they are shown."""
        fields = [field for field in dataclasses.fields(self.parameters) if field.metadata]
        # The geometry goes beside a method's own lens controls, and sharpening acts last.
        ordered = sorted(
            fields,
            key=lambda field: (field.name.startswith("sharpen"), field.name == "lens_geometry"),
        )
        return {field.name: field.metadata["parameter"] for field in ordered}
