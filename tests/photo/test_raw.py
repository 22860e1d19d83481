import numpy as np
import pytest
import rawpy
from PIL import Image

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.metrics import psnr
from denoise_gui.photo import turning
from denoise_gui.photo.raw import exif_block
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

KINDS = [*BAYER, X_TRANS, "CM YG", "mono", "linear"]


@pytest.mark.parametrize("pattern", KINDS)
@pytest.mark.parametrize("turn", [1, 6, 3])
def test_every_sensor_develops_to_the_scene_and_survives_a_dng(tmp_path, scene, pattern, turn):
    scene = scene[:151, :201]
    counts = write_dng(tmp_path / "a.dng", to_linear(scene), pattern, orientation=turn)
    photo, expected = dg.read(tmp_path / "a.dng"), turning.turn(scene, turn)
    if pattern == "mono":
        np.testing.assert_allclose(to_linear(photo.pixels), to_linear(expected).mean(2), atol=1e-3)
    else:
        assert psnr(photo.pixels, expected) > 27
        assert np.median(np.abs(photo.pixels - expected)) < 1.5 / 255
    dg.write(tmp_path / "b.dng", photo)
    dg.write(tmp_path / "c.dng", photo.with_pixels(photo.pixels))
    for name in ("b.dng", "c.dng"):
        assert psnr(dg.read(tmp_path / name).pixels, photo.pixels) > 45
    if pattern in (*BAYER, "mono"):
        with rawpy.imread(str(tmp_path / "b.dng")) as written:
            assert np.array_equal(written.raw_image_visible, counts)


def test_blown_highlights_stay_white(tmp_path):
    write_dng(tmp_path / "a.dng", np.full((64, 64, 3), 5.0))
    assert dg.read(tmp_path / "a.dng").pixels.min() > 0.999


def test_faults(tmp_path, scene):
    write_dng(tmp_path / "a.dng", scene)
    (tmp_path / "cut.dng").write_bytes((tmp_path / "a.dng").read_bytes()[:5000])
    with pytest.raises(dg.PhotoError, match=r"cut\.dng: the RAW file is damaged"):
        dg.read(tmp_path / "cut.dng")
    with pytest.raises(dg.PhotoError, match="only a RAW photo"):
        dg.write(tmp_path / "b.dng", dg.Photo(scene))


def test_an_iso_beyond_exifs_short_field():
    exif = Image.Exif()
    exif.get_ifd(34665).update({34855: 65535, 34866: 204800})
    assert exif_block.camera_of(exif.tobytes()[6:]).iso == 204800


@pytest.mark.parametrize(
    "name", ["Canon_G2_CRW_0304.CRW", "Kodak_DC120_P003908.KDC", "colorchart.dng"]
)
def test_real_files_look_as_libraw_develops_them(data, tmp_path, exiftool, name):
    source = data / "raw" / name
    with rawpy.imread(str(source)) as raw:
        options = {
            "no_auto_bright": True,
            "adjust_maximum_thr": 0,
            "gamma": (1, 1),
            "output_bps": 16,
        }
        expected = (
            raw.postprocess(use_camera_wb=min(raw.camera_whitebalance[:3]) > 0, **options) / 65535
        )
    photo = dg.read(source)
    expected = expected[photo.raw.crop.slices]
    assert photo.pixels.shape == expected.shape
    np.testing.assert_allclose(
        to_linear(photo.pixels).mean((0, 1)), expected.mean((0, 1)), rtol=0.02
    )
    for suffix in ("jpg", "dng"):
        dg.write(tmp_path / f"a.{suffix}", photo)
        model = exiftool("-j", tmp_path / f"a.{suffix}")["Model"]
        assert len(model) > 8
        assert exiftool("-j", source)["Model"].endswith(model)
