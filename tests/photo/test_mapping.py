import mmap
import os

import numpy as np
import pytest
import tifffile

import denoise_gui as dg


@pytest.fixture(autouse=True)
def mapping_as_on_windows(monkeypatch):
    """There, mapping a file rewinds its descriptor."""
    real = mmap.mmap

    def rewinding(descriptor, *arguments, **options):
        contents = real(descriptor, *arguments, **options)
        os.lseek(descriptor, 0, os.SEEK_SET)
        return contents

    monkeypatch.setattr(mmap, "mmap", rewinding)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_tiff_has_its_own_pixels(tmp_path, rng, compression):
    samples = rng.integers(256, size=(90, 120, 3), dtype="u1")
    tifffile.imwrite(tmp_path / "a.tif", samples, compression=compression)
    assert np.array_equal(np.rint(255 * dg.read(tmp_path / "a.tif").pixels), samples)


def test_our_own_tiff_opens(tmp_path, noisy):
    dg.write(tmp_path / "a.tif", dg.Photo(noisy))
    np.testing.assert_allclose(dg.read(tmp_path / "a.tif").pixels, noisy, atol=1e-5)
