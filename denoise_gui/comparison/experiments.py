"""The five papers' comparisons, and one of texture, ready to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from denoise_gui._base.planes import Floats
from denoise_gui.comparison import sample, scenes
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.views import View
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.settings.chosen import Settings

# A bilateral filter wide enough to show gradient reversal.
_WIDE = {"radius": 10, "sigma_space": 6, "sigma_range": 35}


@dataclass(frozen=True)
class Experiment:
    """One of a paper's comparisons: the scene, the noise to add, and what to show side by side."""

    title: str
    authors: str
    look_for: str
    scene: Callable[[], Floats]  # for when it is not run on the open photo
    noise: AddedNoise
    panes: tuple[Pane, ...]
    view: View = View()
    panel: str = "Scores"  # the one to show


def _grey_balloon() -> Floats:
    """The sample's balloon in grey, (height, width) from 0 to 1."""
    return sample.balloon().mean(axis=2)


def _paper(name: str, **values: Any) -> Settings:
    """The settings of a method at its "paper" preset, but for `values`."""
    return Settings.checked(name, values, "paper")


def _fig_5(rule: str) -> Experiment:
    """The wavelet paper's figure 5: its four transforms under one thresholding `rule`."""
    names = "wavelet", "undecimated-wavelet", "contourlet", "directional-wavelet"
    return Experiment(
        f"Four transforms, {rule} threshold",
        "Ohshige and others",
        "Look along the contours: the decimated transforms leave blocks and ripples.",
        scenes.geometric,
        AddedNoise(sigma=25),
        ("reference", "original", *(_paper(name, rule=rule) for name in names)),
        panel="Sweep",
    )


def texture_experiment() -> Experiment:
    """Methods on the dead-leaves chart, with the plots of their texture and their noise."""
    return Experiment(
        "Dead leaves",
        "Kirk, Herzer, Artmann and Kunz",
        "The best method keeps its MTF high and its noise low, at the same frequency.",
        scenes.dead_leaves,
        AddedNoise(sigma=10),
        ("reference", "original", *map(Settings, ("auto", "bm3d", "bilateral", "gaussian"))),
        panel="Texture",
    )


def experiments() -> list[Experiment]:
    """The papers' experiments, in the order in which they are offered."""
    return [
        Experiment(
            "Grain with impulses",
            "Inoue, Hara and Urahama",
            "The plain bilateral filter keeps the impulses, and the median loses detail.",
            _grey_balloon,
            AddedNoise(sigma=20, impulses=0.1, impulse_kind="additive"),
            (
                "reference",
                "original",
                _paper("bilateral"),
                _paper("self-cross-bilateral"),
                Settings.checked("median", {"radius": 1}),
                _paper("robust-bilateral"),
            ),
        ),
        Experiment(
            "Gradient reversal",
            "Makishi, Yamada and Ichikawa",
            "Sharpened, the plain filter's profile turns back on itself within a soft edge.",
            scenes.soft_edges,
            AddedNoise(),
            (
                "original",
                Settings.checked("bilateral", _WIDE | {"shape": "square"}),
                Settings.checked("adaptive-bilateral", _WIDE),
                Settings.checked("adaptive-bilateral", _WIDE | {"form": "separable"}),
            ),
            View("enhanced"),
            panel="Luminance",
        ),
        Experiment(
            "Sensor noise",
            "Hara and Guan",
            "Look for coloured blotches in the shadows, and compare the times.",
            sample.balloon,
            AddedNoise(curve=NoiseCurve(3.4e-3, 2.82e-4)),
            (
                "reference",
                "original",
                Settings.checked("bilateral", {}, "epsilon-paper"),
                Settings("bls-gsm"),
                _paper("epsilon"),
            ),
        ),
        Experiment(
            "A Laplacian among impulses",
            "Kawashima and Meguro",
            "The linear Laplacian answers every impulse. The weighted median answers fewer.",
            _grey_balloon,
            AddedNoise(impulses=0.05),
            ("original", _paper("linear"), _paper("gwm")),
            panel="Luminance",
        ),
        _fig_5("universal"),
        _fig_5("three-sigma"),
    ]
