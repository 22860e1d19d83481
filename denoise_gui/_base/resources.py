"""Where the files that ship with the package are."""

from pathlib import Path


def resource(name: str) -> Path:
    """The path of a file or folder in `resources/`.

    The wheel holds that folder inside the package; a checkout holds it beside the package.
    """
    package = Path(__file__).parents[1]
    inside = package / "resources" / name
    return inside if inside.exists() else package.parent / "resources" / name


def manual() -> Path:
    """The folder of the manual's pages, which in a checkout is `docs/`."""
    shipped = resource("manual")
    return shipped if shipped.exists() else Path(__file__).parents[2] / "docs"
