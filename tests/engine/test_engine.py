import threading

import numpy as np
import pytest

from denoise_gui._planes import Tile
from denoise_gui.engine import tiles
from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.engine.render import Render
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings


def test_tiles_cover_any_photo_once(rng):
    for height, width in [(1, 1), (768, 769), *rng.integers(1, 2500, (20, 2))]:
        count = np.zeros((height, width), "u1")
        for tile in tiles.cut(height, width):
            count[tile.slices] += 1
            assert tile.top % tiles.GRID == tile.left % tiles.GRID == 0
            assert 0 < tile.bottom - tile.top <= tiles.TILE_SIZE
        assert (count == 1).all()


def test_every_thread_works_at_once(monkeypatch):
    monkeypatch.setattr(tiles, "thread_count", lambda: 3)
    barrier, arrivals = threading.Barrier(3, timeout=20), []
    tiles.for_each(tiles.cut(64, 192, 64), lambda _: arrivals.append(barrier.wait()))
    assert sorted(arrivals) == [0, 1, 2]


def test_the_priority_may_change_on_the_way(monkeypatch):
    monkeypatch.setattr(tiles, "thread_count", lambda: 1)
    order = []
    tiles.for_each(
        tiles.cut(64, 256, 64),
        lambda tile: order.append(tile.left),
        priority=lambda tile: tile.left if order else -tile.left,
    )
    assert order == [192, 0, 64, 128]


def test_a_fault_in_a_tile_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        tiles.for_each(tiles.cut(64, 256, 64), lambda tile: 1 / tile.left)


def test_cancelling_starts_no_new_tile_and_a_second_run_finishes(noisy, monkeypatch):
    monkeypatch.setattr(tiles, "thread_count", lambda: 2)
    arguments = noisy[:128, :256], Settings(), NoiseModel.white(15, 3)
    render, cancel, seen = Render(Pipeline(*arguments), 64), threading.Event(), []
    with pytest.raises(tiles.Cancelled):
        render.run(lambda tile: (seen.append(tile), cancel.set()), cancel)
    assert len(seen) <= 2
    assert render.progress == len(seen) / 8
    assert np.array_equal(render.run(seen.append), Render(Pipeline(*arguments)).run())
    assert sorted(seen) == sorted(render.tiles)


def test_tiles_cover_the_photo_once_and_fit_any_focus(rng):
    for _ in range(200):
        height, width = rng.integers(1, 3000, 2).tolist()
        (top, bottom), (left, right) = (
            sorted(rng.choice(n + 1, 2, replace=False).tolist()) for n in (height, width)
        )
        focus = Tile(top, left, bottom, right)
        found = tiles.cut(height, width, focus=focus)
        sides = np.array([(t.bottom - t.top, t.right - t.left) for t in found])
        assert 0 < sides.min() <= sides.max() <= tiles.TILE_SIZE
        assert sides.prod(axis=1).sum() == height * width
        assert not any(t.top % tiles.GRID or t.left % tiles.GRID for t in found)
        if max(height, width) > tiles.TILE_SIZE:
            assert all(
                focus.grown(256).intersection(t) == t for t in found if t.intersection(focus)
            )
