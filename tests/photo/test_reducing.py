import numpy as np
import pytest
from PIL import Image

import denoise_gui as dg
from denoise_gui.photo import reducing
from denoise_gui.photo.metadata.shooting import shooting_facts
from denoise_gui.photo.writing import Encoding, prepare


@pytest.mark.parametrize(("long_side", "size"), [(399, (299, 399)), (130, (98, 130)), (1, (1, 1))])
def test_reducing_by_pieces_equals_reducing_at_once(scene, monkeypatch, long_side, size):
    monkeypatch.setattr(reducing, "_PIECE", 64)
    found = reducing.reduced(dg.Photo(scene[..., 0]), long_side).pixels
    whole = Image.fromarray(scene[..., 0]).resize(size[::-1], Image.Resampling.LANCZOS)
    np.testing.assert_allclose(found, whole, atol=1e-4)


def test_a_small_photo_is_not_enlarged_and_transparency_leaves_no_fringe():
    pixels, alpha = np.zeros((40, 40, 3), "f4"), np.zeros((40, 40), "f4")
    pixels[:, :21], alpha[:, :21] = 0.8, 1
    photo = dg.Photo(pixels, alpha=alpha)
    assert reducing.reduced(photo, 100) is photo
    small = reducing.reduced(photo, 10)
    assert 0.1 < small.alpha[0, 5] < 0.5
    np.testing.assert_allclose(small.pixels[small.alpha > 0.1], 0.8, atol=1e-3)


def test_a_reduced_file_states_its_size_and_keeps_how_it_was_shot(tmp_path, exiftool):
    tags = Image.Exif()
    tags.update({271: "NIKON CORPORATION", 272: "NIKON Z 6"})
    tags.get_ifd(34665).update(
        {34855: 6400, 33434: 1 / 250, 33437: 2.8, 37386: 50.0, 42036: "Z 50"}
    )
    Image.new("RGB", (60, 40)).save(tmp_path / "a.jpg", exif=tags)
    prepare(tmp_path / "b.jpg", dg.read(tmp_path / "a.jpg"), Encoding(long_side=30)).save()
    found = exiftool("-j", tmp_path / "b.jpg")
    assert (found["ImageSize"], found["ExifImageWidth"]) == ("30x20", 30)
    facts = ["NIKON Z 6", "Z 50", "ISO 6400", "50 mm", "f/2.8", "1/250 s"]
    assert shooting_facts(dg.read(tmp_path / "b.jpg")) == facts
    assert shooting_facts(dg.Photo(np.zeros((2, 2)))) == []
