from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import denoise_gui as dg
from denoise_gui.photo import colour, hdr
from denoise_gui.photo.colour_spaces import SPACES, matrix_profile
from denoise_gui.photo.formats.jxl import bits as jxl_bits
from denoise_gui.photo.formats.jxl import profile
from denoise_gui.photo.model import Metadata
from tools import libjxl

P3 = SPACES["display-p3"].profile
# libjxl compresses each in another way: by prefix codes or ANS, with copies, with prediction.
ODD_PROFILES = {
    "gamma": replace(SPACES["display-p3"], gamma=1.4).profile,
    "curve": hdr.hdr_profile(SPACES["display-p3"], 12, hdr.PQ, False),
    "long": matrix_profile(
        "Noisy " * 400,
        SPACES["adobe-rgb"].to_xyz,
        np.sort(np.random.default_rng(0).integers(65536, size=4096)),
    ),
    "grey": matrix_profile("Grey", None, 65535 * np.linspace(0, 1, 256) ** 1.3),
}
with_libjxl = pytest.mark.only_on("linux")  # Elsewhere, imagecodecs may hide its functions.


def test_float_jpeg_xl_with_a_profile_is_lossless(tmp_path, scene):
    photo = dg.Photo(scene[:9, :9], depth=32, metadata=Metadata(icc=P3))
    dg.write(tmp_path / "a.jxl", photo, quality=100)
    assert np.array_equal(dg.read(tmp_path / "a.jxl").pixels, photo.pixels)


@pytest.mark.parametrize("bits", [10, 12])
def test_jpeg_xl_of_any_depth(tmp_path, bits):
    grey = np.full((8, 8, 3), 2 ** (bits - 1), "u2")
    (tmp_path / "a").write_bytes(imagecodecs.jpegxl_encode(grey, lossless=True, bitspersample=bits))
    assert dg.read(tmp_path / "a").pixels == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("quality", [95, 100])
@pytest.mark.parametrize(("depth", "alpha"), [(8, False), (16, True), (32, False)])
@pytest.mark.parametrize("name", SPACES)
def test_jpeg_xl_keeps_a_wide_gamut(tmp_path, name, depth, alpha, quality):
    pixels = np.float32([[[0.1, 0.9, 0.2], [0.9, 0.2, 0.2]]]).repeat(32, 0).repeat(32, 1)
    tags, cover = (
        Metadata(icc=SPACES[name].profile),
        np.full((32, 64), 0.6, "f4") if alpha else None,
    )
    photo = dg.Photo(pixels, alpha=cover, depth=depth, metadata=tags)
    assert dg.write(tmp_path / "a.jxl", photo, quality=quality) == []
    back = dg.read(tmp_path / "a.jxl")
    assert back.depth == depth
    assert back.pixels[16, 16::32] == pytest.approx(pixels[16, 16::32], abs=0.012)
    assert not alpha or back.alpha == pytest.approx(0.6, abs=0.005)
    found = colour.space_of_profile(back.metadata.icc or SPACES["srgb"].profile)
    assert found.gamma == SPACES[name].gamma
    assert found.to_xyz == pytest.approx(SPACES[name].to_xyz, abs=1e-3)


def test_a_profile_does_not_swell_a_lossy_jpeg_xl(tmp_path, noisy):
    for name, icc in (("plain.jxl", b""), ("p3.jxl", P3)):
        dg.write(tmp_path / name, dg.Photo(noisy, depth=8, metadata=Metadata(icc=icc)))
    assert (tmp_path / "p3.jxl").stat().st_size < 1.25 * (tmp_path / "plain.jxl").stat().st_size


def _samples_for(icc, scene, dtype="u2"):
    part = scene[:9, :9, : 1 if icc[16:20] == b"GRAY" else 3]
    return np.rint(part * np.iinfo(dtype).max).astype(dtype)


@pytest.mark.parametrize("depth", [8, 16, 32])
@pytest.mark.parametrize("name", ODD_PROFILES)
def test_a_profile_that_jpeg_xl_cannot_name_is_kept(tmp_path, scene, name, depth):
    icc, path = ODD_PROFILES[name], tmp_path / "a.jxl"
    pixels = np.squeeze(_samples_for(icc, scene, "u1") / np.float32(255))
    photo = dg.Photo(
        pixels, alpha=np.full((9, 9), 0.6, "f4"), depth=depth, metadata=Metadata(icc=icc)
    )
    assert "without loss" in dg.write(path, photo)[0]
    back = dg.read(path)
    assert (back.metadata.icc, back.notes) == (icc, ())
    assert back.pixels == pytest.approx(pixels, abs=1e-6)
    if libjxl.library():
        assert libjxl.profile_of(path.read_bytes()) == icc


@with_libjxl
@pytest.mark.parametrize("quality", [90, 100])
@pytest.mark.parametrize("name", ODD_PROFILES)
def test_a_profile_that_libjxl_embedded_is_read(tmp_path, scene, name, quality):
    icc = ODD_PROFILES[name]
    (tmp_path / "a.jxl").write_bytes(libjxl.encode(_samples_for(icc, scene), icc, quality))
    assert dg.read(tmp_path / "a.jxl").metadata.icc == icc


def test_a_file_with_a_profile_that_libjxl_wrote():
    photo = dg.read(Path(__file__).with_name("written-by-libjxl.jxl"))
    assert photo.metadata.icc == ODD_PROFILES["gamma"]


@with_libjxl
def test_real_profiles_that_libjxl_embedded_are_read(tmp_path, scene, data):
    found = {Image.open(one).info.get("icc_profile") for one in (data / "formats/jpeg").iterdir()}
    profiles = [icc for icc in found if icc and icc[16:20] == b"RGB "]
    assert len(profiles) >= 3
    for icc in profiles:
        (tmp_path / "a.jxl").write_bytes(libjxl.encode(_samples_for(icc, scene), icc, 100))
        assert dg.read(tmp_path / "a.jxl").metadata.icc == icc


@with_libjxl
def test_a_damaged_profile_raises_nothing_but_a_photo_error(tmp_path, scene, rng):
    icc, refused = ODD_PROFILES["curve"], 0
    data = libjxl.encode(_samples_for(icc, scene), icc, 100)
    for at in rng.integers(data.index(b"\xff\x0a") + 8, len(data) // 2, 40):
        (tmp_path / "a.jxl").write_bytes(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :])
        try:
            dg.read(tmp_path / "a.jxl")
        except dg.PhotoError:
            refused += 1
    assert refused > 20


def test_noise_in_place_of_a_profile_is_called_damaged(rng):
    for _ in range(300):
        start = jxl_bits.as_long_number(200) + "".join(rng.choice(["0", "1"], 4000))
        with pytest.raises(jxl_bits.Damaged):
            profile.read_profile(jxl_bits.Reader(jxl_bits.as_bytes(start)))


@with_libjxl
def test_our_reading_of_a_jpeg_xl_header_agrees_with_libjxl(data):
    for file in (data / "formats/jxl").iterdir():
        theirs, photo = libjxl.profile_of(file.read_bytes()), dg.read(file)
        ramp = np.arange(0, 256, 15, "u1")[None]
        ramp = ramp if photo.is_grey else np.dstack([ramp, ramp[:, ::-1], ramp // 2])
        shown = [
            colour.ScreenColours(icc, photo.is_grey)(ramp) for icc in (theirs, photo.metadata.icc)
        ]
        assert np.abs(np.subtract(*shown, dtype=int)).max() <= 2, file


@pytest.mark.parametrize(
    ("transfer", "signal", "light"), [(hdr.PQ, 64, 5.2 / 255), (hdr.HLG, 191, 0.264)]
)
def test_hdr_is_shown_at_its_brightness(transfer, signal, light):
    icc = hdr.hdr_profile(SPACES["srgb"], 1, transfer, False)
    shown = colour.ScreenColours(icc, False)(np.full((1, 1, 3), signal, "u1"))
    assert np.asarray(shown) / 255 == pytest.approx(1.055 * light ** (1 / 2.4) - 0.055, abs=0.01)
