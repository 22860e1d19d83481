"""The parameters of `auto`, which its ways with pictures and with sensors share."""

from dataclasses import dataclass

from denoise_gui.methods.declaration import Common, Group, choice, number, switch


@dataclass(frozen=True)
class Parameters(Common):
    """The settings of `auto`: how hard it works, and how it corrects a RAW photo's lens."""

    effort: str = choice(
        ("best", "fast"),
        "Effort",
        "Fast takes a half to two thirds of the time, and keeps a little less detail.",
    )
    fringes: bool = switch(
        "Remove fringes",
        "For RAW: corrects the lens's lateral chromatic aberration, as measured in the photo.",
        default=True, group=Group.LENS, for_raw=True, for_colour=True,
    )  # fmt: skip
    lens_sharpness: float = number(
        1.0, 0, 2, "Lens sharpness",
        "For RAW: undoes the lens's softness, as measured in the photo. 0 leaves it.",
        group=Group.LENS, finishing=True, percent=True, for_raw=True,
    )  # fmt: skip

    @property
    def matched(self) -> bool:
        """Whether a picture's first guess uses block matching."""
        return self.effort == "best"
