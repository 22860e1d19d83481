import errno
import os
import struct
import sys

import numpy as np
import pytest

import denoise_gui as dg


@pytest.fixture
def photo(rng):
    return dg.Photo(rng.random((64, 64, 3)), depth=8)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such"), (b"", "empty"), (b"hi", "not a")]
)
def test_files_that_are_no_photos(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.jpg").write_bytes(content)
    with pytest.raises(dg.PhotoError, match=rf"a\.jpg: .*{cause}"):
        dg.read(tmp_path / "a.jpg")


@pytest.mark.parametrize("length", [9, 40, 2000])
@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_truncated_files(tmp_path, photo, name, length):
    dg.write(tmp_path / name, photo)
    os.truncate(tmp_path / name, length)
    with pytest.raises(dg.PhotoError, match=rf"{name}: .*(damaged|cut short)"):
        dg.read(tmp_path / name)


def test_a_huge_header_is_refused(tmp_path, photo):
    dg.write(tmp_path / "a.png", photo)
    data = (tmp_path / "a.png").read_bytes()
    (tmp_path / "a.png").write_bytes(data[:16] + struct.pack(">II", 90_000, 90_000) + data[24:])
    with pytest.raises(dg.PhotoError, match="limit of 500 megapixels"):
        dg.read(tmp_path / "a.png")


@pytest.mark.parametrize("link", [None, "symbolic", "hard"])
def test_the_original_is_never_overwritten(tmp_path, photo, link, request):
    original = tmp_path / "a.png"
    dg.write(original, photo)
    before, target = original.read_bytes(), tmp_path / ("b.png" if link else "a.png")
    if link:
        (os.link if link == "hard" else request.getfixturevalue("symlink"))(original, target)
    with pytest.raises(dg.PhotoError, match="original"):
        dg.write(target, dg.read(original).with_pixels(photo.pixels / 2))
    assert original.read_bytes() == before


def test_a_full_disk_leaves_what_was_there(tmp_path, photo, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.png").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(dg.PhotoError, match=r"a\.png: No space"):
        dg.write(tmp_path / "a.png", photo)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [("a.gif", {}, "must end in"), ("a.jpg", {"depth": 16}, "8 bits"), ("no/a.png", {}, "No such")],
)
def test_impossible_destinations(tmp_path, name, options, cause):
    with pytest.raises(dg.PhotoError, match=cause):
        dg.write(tmp_path / name, dg.Photo(np.zeros((2, 2))), **options)


def test_fits_without_astropy_is_explained(tmp_path, photo, monkeypatch):
    dg.write(tmp_path / "a.fits", photo)
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    for attempt in (
        lambda: dg.read(tmp_path / "a.fits"),
        lambda: dg.write(tmp_path / "a.fits", photo),
    ):
        with pytest.raises(dg.PhotoError, match=r"a\.fits: FITS needs Astropy"):
            attempt()
