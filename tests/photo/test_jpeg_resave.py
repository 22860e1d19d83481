"""Saving a JPEG that was hardly changed."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import denoise_gui as dg
from denoise_gui.metrics import psnr
from denoise_gui.photo.formats.jpeg_resave import fitted_step


def test_a_fitted_step_divides_the_source_step_where_it_can():
    assert [fitted_step(*pair) for pair in [(14, 8), (12, 4), (27, 10), (5, 1)]] == [7, 4, 9, 1]
    assert all(usual / 2 <= fitted_step(37, usual) <= usual for usual in range(1, 25))


@pytest.fixture(params=["RGB", "L"])
def source(request, noisy, tmp_path):
    image = Image.fromarray(np.rint(255 * noisy.clip(0, 1)).astype("u1")).convert(request.param)
    image.save(tmp_path / "a.jpg", quality=87)
    return dg.read(tmp_path / "a.jpg")


def without_steps(photo):
    return replace(photo, metadata=replace(photo.metadata, jpeg_steps=()))


def test_an_unchanged_jpeg_loses_less(source, tmp_path):
    files = tmp_path / "fitted.jpg", tmp_path / "usual.jpg"
    for file, photo in zip(files, (source, without_steps(source)), strict=True):
        dg.write(file, photo)
    fitted, usual = (psnr(dg.read(file).pixels, source.pixels) for file in files)
    assert fitted > usual + 1.5
    assert files[0].stat().st_size < 1.15 * files[1].stat().st_size


def test_a_denoised_jpeg_keeps_the_usual_steps(source, tmp_path):
    denoised = dg.denoise(source)
    dg.write(tmp_path / "b.jpg", denoised)
    dg.write(tmp_path / "c.jpg", without_steps(denoised))
    assert (tmp_path / "b.jpg").read_bytes() == (tmp_path / "c.jpg").read_bytes()
