"""The three parameters that the whole bilateral family has."""

from dataclasses import dataclass

from denoise_gui.methods.declaration import Common, number, whole


@dataclass(frozen=True)
class WindowParameters(Common):
    """A bilateral filter's radius, and how fast its weights fall with distance and difference."""

    radius: int = whole(
        None, 1, 32, "Radius", "The window is 2 × radius + 1 pixels across.", unit="px"
    )
    sigma_space: float = number(
        None, 0.1, 200, "Spatial σ",
        "How fast a neighbour's weight falls with distance. The papers' α is 1 / 2σ².",
        unit="px",
    )  # fmt: skip
    sigma_range: float = number(
        None, 0.1, 1000, "Range σ",
        "Differences well above this many 8-bit levels count as edges. The papers' β is 1 / 2σ².",
        unit="levels",
    )  # fmt: skip

    @property
    def beta(self) -> float:
        """β on the 0..1 scale, after the strength."""
        return beta_of(self.sigma_range * self.strength)


def beta_of(sigma_levels: float) -> float:
    """The papers' β = 1 / 2σ² for values on the 0..1 scale, from a σ in 8-bit levels."""
    return 0.5 * (255 / max(sigma_levels, 1e-3)) ** 2


def sigma_of(coefficient: float) -> float:
    """The σ for one of the papers' coefficients: in pixels for an α, in 8-bit levels for a β."""
    return (2 * coefficient) ** -0.5
