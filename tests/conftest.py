import functools
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from tools import systems

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if systems.IS_WINDOWS:  # Off the screen, Qt does not ask Windows for its fonts.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))


def pytest_collection_modifyitems(config, items):
    """A test of one system's own ways is left out on the others."""
    marks = {item: item.get_closest_marker("only_on") for item in items}
    others = [item for item, mark in marks.items() if mark and sys.platform not in mark.args]
    config.hook.pytest_deselected(items=others)
    items[:] = [item for item in items if item not in others]


@pytest.fixture
def symlink():
    if systems.IS_WINE:
        pytest.skip("Wine's os.symlink does nothing")
    return os.symlink


@pytest.fixture(autouse=True)
def own_profiles(tmp_path_factory, monkeypatch):
    """Keeps tests away from the user's profiles, presets and log."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_: folder)
    monkeypatch.setattr("platformdirs.user_log_path", lambda *_: folder)
    return folder / "profiles"


@pytest.fixture(autouse=True)
def usual_hardware(monkeypatch):
    """What a test chooses for the whole process ends with it."""
    monkeypatch.setattr("denoise_gui._base.threads._chosen_count", 0)
    monkeypatch.setattr("denoise_gui.methods.processors._gpu_allowed", True)


@pytest.fixture
def float_networks(monkeypatch):
    """The networks run as on an ARM processor, where only float32's rounding is left."""
    from denoise_gui.methods.mosaic import network

    monkeypatch.setattr("denoise_gui._base.kernels.products.USES_WHOLE_NUMBERS", False)
    monkeypatch.setattr("denoise_gui.methods.processors._processors", {})
    monkeypatch.setattr(network, "for_pattern", functools.cache(network.for_pattern.__wrapped__))


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def scene():
    """A clean colour picture with sky, stripes and rock, 300 × 400."""
    from denoise_gui.comparison.sample import scene

    pixels = np.ascontiguousarray(scene()[230:530, 560:960])
    pixels.flags.writeable = False
    return pixels


@pytest.fixture
def noisy(scene, rng):
    return np.clip(scene + rng.normal(0, 15 / 255, scene.shape), 0, 1).astype(np.float32)


@pytest.fixture(scope="session")
def data():
    """The public test sets, which the project may not hold."""
    folder = Path(os.environ.get("DENOISE_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip("the public test sets are absent; DENOISE_DATA names their folder")
    return folder.absolute()


@pytest.fixture(scope="session")
def exiftool():
    """Runs exiftool, and returns the tags it prints."""
    if not systems.has_tool("exiftool") and not os.environ.get("CI"):
        pytest.skip("exiftool is not installed")

    def run(*arguments):
        done = systems.run_tool("exiftool", "-q", *arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)[0] if "-j" in arguments else None

    return run


@pytest.fixture(scope="session")
def rendered():
    """A photo's, or an array's, finished render; in tiles of `size` if that is given."""
    from denoise_gui.engine import tiles
    from denoise_gui.engine.denoising import Denoised
    from denoise_gui.engine.measuring import Measured
    from denoise_gui.engine.render import Render
    from denoise_gui.photo.model import Photo

    def run(photo, settings, size=None):
        measured = Measured(photo if isinstance(photo, Photo) else Photo(photo))
        cuts = size and tiles.cut(*measured.photo.size, size)
        return Render(
            measured, settings, lambda one, boost: Denoised(measured, one, cuts, boost)
        ).run()

    return run
