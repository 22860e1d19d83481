import threading

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Tile
from denoise_gui.engine import store, tiles
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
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
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    barrier, arrivals = threading.Barrier(3, timeout=20), []
    threads.for_each(tiles.cut(64, 192, 64), lambda _: arrivals.append(barrier.wait()))
    assert sorted(arrivals) == [0, 1, 2]


def test_the_priority_may_change_on_the_way(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    order = []
    threads.for_each(
        tiles.cut(64, 256, 64),
        lambda tile: order.append(tile.left),
        priority=lambda tile: tile.left if order else -tile.left,
    )
    assert order == [192, 0, 64, 128]


def test_a_fault_in_a_tile_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        threads.for_each(tiles.cut(64, 256, 64), lambda tile: 1 / tile.left)


def test_cancelling_starts_no_new_tile_and_a_second_run_finishes(noisy, rendered, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    measured, cuts = Measured(dg.Photo(noisy[:128, :256])), tiles.cut(128, 256, 64)
    render = Render(measured, Settings(), lambda one, boost: Denoised(measured, one, cuts, boost))
    cancel, seen = threading.Event(), []
    with pytest.raises(threads.Cancelled):
        render.run(lambda tile: (seen.append(tile), cancel.set()), cancel)
    assert len(seen) <= 2
    assert render.progress == len(seen) / 8
    assert np.array_equal(
        render.run(seen.append).pixels(), rendered(noisy[:128, :256], Settings(), 64).pixels()
    )
    assert sorted(seen) == sorted(cuts)


def test_tiles_cover_the_photo_once_and_fit_any_focus(rng):
    for _ in range(200):
        height, width = rng.integers(1, 3000, 2).tolist()
        (top, bottom), (left, right) = (
            sorted(rng.choice(n + 1, 2, replace=False).tolist()) for n in (height, width)
        )
        focus = Tile(top, left, bottom, right)
        found = tiles.cut(height, width, focus=focus)
        sides = np.array([(t.bottom - t.top, t.right - t.left) for t in found])
        assert 0 < sides.min() <= sides.max() <= 1024
        assert sides.prod(axis=1).sum() == height * width
        assert not any(t.top % tiles.GRID or t.left % tiles.GRID for t in found)
        if max(height, width) > tiles.TILE_SIZE:
            assert all(
                focus.grown(256).intersection(t) == t for t in found if t.intersection(focus)
            )


@pytest.mark.parametrize("stops", [-4, -0.3, 0.3, 4])
def test_exposure_multiplies_linear_light(stops):
    ramp = np.linspace(-0.1, 1.2, 4000, dtype="f4").reshape(40, 100)
    expected = to_encoded(to_linear(ramp.astype(float)) * 2.0**stops).clip(-0.1, 1.2)
    np.testing.assert_allclose(dg.denoise(ramp, strength=0, exposure=stops), expected, atol=2e-6)


@pytest.mark.parametrize("packing", [store.EXACT, store.FOR_8_BITS, store.for_light(2)])
def test_a_store_gives_back_any_area_to_within_its_packing(packing, rng):
    planes, kept = (
        rng.uniform(-0.3, 1.9, (3, 70, 90)).astype("f4"),
        store.Store((70, 90, 3), packing),
    )
    planes[0, :3] = np.rint(planes[0, :3] * 255) / 255
    for tile in kept.frame.blocks(32):
        kept.put(tile, planes[:, *tile.slices])
    around = np.pad(planes, [(0, 0), (200, 200), (200, 200)], "symmetric")
    for top, left, height, width in rng.integers(
        (-90, -90, 100, 100), (60, 80, 200, 200), (20, 4)
    ).tolist():
        area = Tile(top, left, top + height, left + width)
        expected = around[:, *area.moved(200, 200).slices]
        np.testing.assert_allclose(kept.around(area), expected, atol=7e-5 * bool(packing.steps))
    assert np.array_equal(kept[:3, :][..., 0], planes[0, :3]) != packing.rooted
