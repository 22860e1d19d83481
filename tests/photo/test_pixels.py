import numpy as np
import pytest
import tifffile
from PIL import Image

import denoise_gui as dg


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (5, 3, 3)])
@pytest.mark.parametrize("name", ["8.png", "16.png", "8.tif", "16.tif", "32.tif"])
def test_lossless_formats_change_nothing(tmp_path, rng, name, shape, alpha):
    depth = int(name.split(".")[0])

    def values(shape):
        if depth == 32:
            return rng.normal(0.5, 2, shape).astype("f4")
        return rng.integers(2**depth, size=shape).astype("f4") / (2**depth - 1)

    photo = dg.Photo(values(shape), alpha=values(shape[:2]) if alpha else None, depth=depth)
    assert dg.write(tmp_path / name, photo) == []
    back = dg.read(tmp_path / name)
    assert (back.depth, back.pixels.dtype) == (depth, np.float32)
    assert np.array_equal(back.pixels, photo.pixels)
    assert np.array_equal(back.alpha, photo.alpha)


def test_jpeg_says_what_it_cannot_hold(tmp_path):
    photo = dg.Photo(np.zeros((8, 8, 3)), alpha=np.zeros((8, 8), "f4"), depth=16)
    notes = " ".join(dg.write(tmp_path / "a.jpg", photo))
    assert "16 bits to 8 bits" in notes
    assert "transparent areas become white" in notes
    assert dg.read(tmp_path / "a.jpg").pixels.min() == 1


def test_the_content_decides_not_the_suffix(tmp_path):
    Image.new("L", (3, 2), 51).save(tmp_path / "a.jpg", "PNG")
    np.testing.assert_allclose(dg.read(tmp_path / "a.jpg").pixels, np.full((2, 3), 0.2))


@pytest.mark.parametrize(
    ("samples", "options", "expected"),
    [
        (np.full((2, 2), 51, "u1"), {"photometric": "miniswhite"}, 0.8),
        (np.full((2, 2), -32768, "i2"), {}, 0),
        (np.full((2, 2), 4095, "u2"), {"bitspersample": 16, "byteorder": ">"}, 4095 / 65535),
        (np.full((2, 2), 2.5, "f2"), {"bigtiff": True}, 2.5),
        (np.ones((2, 2), bool), {"photometric": "minisblack"}, 1),
        (np.full((3, 2, 2), 51, "u1"), {"photometric": "rgb", "planarconfig": "separate"}, 0.2),
        (np.full((2, 2, 4), 51, "u1"), {"photometric": "rgb", "extrasamples": [1]}, 1),
    ],
)
def test_kinds_of_tiff(tmp_path, samples, options, expected):
    tifffile.imwrite(tmp_path / "a.tif", samples, **options)
    pixels = dg.read(tmp_path / "a.tif").pixels
    assert pixels.shape[:2] == (2, 2)
    np.testing.assert_allclose(pixels, expected, atol=1e-6)


@pytest.mark.parametrize(("mode", "name"), [("CMYK", "a.jpg"), ("CMYK", "a.tif"), ("LAB", "a.tif")])
def test_other_colour_spaces_become_rgb(tmp_path, mode, name):
    Image.new("RGB", (8, 8), (60, 180, 220)).convert(mode).save(tmp_path / name)
    photo = dg.read(tmp_path / name)
    np.testing.assert_allclose(255 * photo.pixels[4, 4], (60, 180, 220), atol=4)
    assert mode in photo.notes[0]


def test_further_pages_and_nan_are_mentioned(tmp_path):
    pages = np.array([[[np.nan, np.inf, 0.5]]] * 2, "f4")
    tifffile.imwrite(tmp_path / "a.tif", pages, photometric="minisblack")
    photo = dg.read(tmp_path / "a.tif")
    assert photo.pixels.tolist() == [[0, 1, 0.5]]
    assert "2 NaN" in photo.notes[0]
    assert dg.write(tmp_path / "b.tif", photo) == ["Only page 1 of 2 is saved."]
