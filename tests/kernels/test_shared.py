import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import correlate2d

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import from_luma_chroma, mirrored_indices, to_luma_chroma


@pytest.mark.parametrize("step", [1, 2, 4])
def test_correlate_equals_scipy(rng, step):
    planes, down, along = rng.random((2, 23, 37), "f4"), rng.random(4), rng.random(7)
    expected = [correlate2d(p, np.outer(down, along), "valid")[::step, ::step] for p in planes]
    np.testing.assert_allclose(correlate(planes, down, along, step), expected, rtol=1e-5)


def test_luma_chroma_is_invertible_and_keeps_the_mean_energy(rng):
    planes = rng.random((3, 5, 6), "f4")
    turned = to_luma_chroma(planes)
    np.testing.assert_allclose(from_luma_chroma(turned), planes, atol=1e-6)
    np.testing.assert_allclose((turned**2).sum(axis=0), (planes**2).mean(axis=0), atol=1e-6)


@pytest.mark.parametrize("size", [1, 2, 9])
def test_mirroring_equals_symmetric_padding(size):
    expected = np.pad(np.arange(size), 20, "symmetric")
    assert np.array_equal(mirrored_indices(-20, size + 20, size), expected)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import numpy as np; from denoise_gui._base.kernels import compiler, separable;"
        "print(compiler.cache_folder(), separable.correlate(np.ones((1, 1, 2), 'f4'), [1], [1, 2]))"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "file/cache")}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == "None [[[3.]]]"


def test_cached_kernels_run_without_the_compiler_being_set_up():
    code = """
import sys, numpy as np, denoise_gui as dg
from denoise_gui.methods.registry import BUILT_IN
photo = dg.Photo(np.random.default_rng(0).random((24, 24, 3), "f4"))
dg.denoise(photo)
print("numba.np.arraymath" in sys.modules)
print([float(dg.denoise(photo, name).pixels.std()) for name in BUILT_IN])
"""
    first, cached = (
        subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
        for _ in range(2)
    )
    assert cached == ["False", first[1]]
