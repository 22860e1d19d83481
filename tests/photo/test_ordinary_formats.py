"""BMP, PNM, GIF, TGA, JPEG 2000, OpenEXR, FITS, and DICOM's kinds of JPEG."""

import os
import struct
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import pydicom
import pytest
from astropy.io import fits
from PIL import Image
from pydicom.encaps import encapsulate

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.photo.previews import read_thumbnail
from denoise_gui.photo.reading import read_page


def copied(source, target, *options):
    assert main(["run", str(source), "-o", str(target), "--set", "strength=0", *options]) == 0
    return target


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *(("a.bmp", mode) for mode in ("1", "L", "P", "RGB")),
        *(("a.pnm", mode) for mode in ("1", "L", "RGB")),
        *(("a.tga", mode) for mode in ("L", "P", "RGB", "RGBA")),
        *(("a.jp2", mode) for mode in ("L", "RGB", "RGBA")),
        ("a.gif", "L"), ("a.gif", "P"), ("a.j2k", "RGB"), ("a.pcx", "RGB"), ("a.qoi", "RGBA"),
    ],
)  # fmt: skip
def test_what_pillow_writes_opens_and_comes_back(tmp_path, rng, name, mode):
    image = Image.fromarray(rng.integers(256, size=(7, 14, 4), dtype="u1"))
    image = image if mode == "RGBA" else image.convert("RGB").convert(mode)
    image.save(tmp_path / name)
    photo = dg.read(tmp_path / name)
    assert photo.is_grey == (mode in "1L")
    expected = np.asarray(image.convert("RGBA"))
    assert (np.rint(np.atleast_3d(photo.pixels) * 255) == expected[..., :3]).all()
    for suffix in ("bmp", "pnm")[: 1 if mode == "RGBA" else 2]:
        with Image.open(copied(tmp_path / name, tmp_path / f"b.{suffix}")) as back:
            assert np.array_equal(back.convert("RGBA"), expected)


@pytest.mark.parametrize("largest", [15, 255, 1000, 4095, 65535])
@pytest.mark.parametrize("channels", [1, 3])
def test_pnm_keeps_its_largest_value_and_every_bit(tmp_path, rng, largest, channels):
    values = rng.integers(largest + 1, size=(3, 5, channels))
    head, kind = b"\n# camera 2\n5 3\n%d\n" % largest, channels // 2
    binary = b"P%d" % (5 + kind) + head + values.astype(">u2" if largest > 255 else "u1").tobytes()
    text = b"P%d" % (2 + kind) + head + b" ".join(b"%d" % one for one in values.ravel())
    for data in (binary, text, text.replace(b"\n", b"\r\n") + b"\r\n# the end"):
        (tmp_path / "a.pnm").write_bytes(data)
        pixels = np.atleast_3d(dg.read(tmp_path / "a.pnm").pixels)
        assert pixels == pytest.approx(values / largest, abs=1e-5)
        assert copied(tmp_path / "a.pnm", tmp_path / "b.pnm", "--overwrite").read_bytes() == binary


@pytest.mark.parametrize("bits", [12, 16])
def test_deep_colour_jpeg_2000(tmp_path, rng, bits):
    values = rng.integers(2**bits, size=(9, 9, 3), dtype="u2")
    (tmp_path / "a").write_bytes(
        imagecodecs.jpeg2k_encode(values, bitspersample=bits, reversible=True)
    )
    assert dg.read(tmp_path / "a").pixels == pytest.approx(values / (2**bits - 1), abs=1e-5)


def exr_by_hand(data, channels, width, dtype):
    """One ZIP block of at most 16 lines: (lines, channels by name, width)."""
    at = 8
    while data[at]:
        at = data.index(b"\0", data.index(b"\0", at) + 1) + 1
        at += 4 + int.from_bytes(data[at : at + 4], "little")
    deltas = np.frombuffer(zlib.decompress(data[at + 17 :]), "u1").astype(int)
    halves = ((np.cumsum(deltas - 128) + 128) % 256).astype("u1").reshape(2, -1)
    return np.frombuffer(halves.T.tobytes(), dtype).reshape(-1, channels, width)


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_openexr_comes_back_whole(tmp_path, rng, dtype):
    planes = (rng.integers(1, 9, (5, 16, 40)) / 3).astype(dtype)
    planes[0] = rng.choice([0, 0.3, 1], (16, 40))
    planes[2, 0, 0] = np.inf
    header = {"owner": "é", "compression": OpenEXR.PIZ_COMPRESSION}
    OpenEXR.File(header, dict(zip("ABGRZ", planes, strict=True))).write(str(tmp_path / "a.exr"))
    photo, opaque = dg.read(tmp_path / "a.exr"), planes[0] == 1
    assert np.array_equal(photo.pixels[..., 0][opaque], planes[3][opaque])
    data = copied(tmp_path / "a.exr", tmp_path / "b.exr").read_bytes()
    assert np.array_equal(exr_by_hand(data, 5, 40, dtype), planes.swapaxes(0, 1))
    assert OpenEXR.File(str(tmp_path / "b.exr")).header()["owner"] == "é"
    assert "further channel" in " ".join(dg.write(tmp_path / "c.tif", photo))


def test_openexr_is_shown_and_saved_at_8_bits_as_light(tmp_path):
    layers = {f"View.Combined.{name}": np.full((8, 8), 0.18, "f4") for name in "RGB"}
    OpenEXR.File({}, layers | {"View.Depth.Z": np.ones((8, 8), "f4")}).write(
        str(tmp_path / "a.exr")
    )
    assert read_thumbnail(tmp_path / "a.exr", 8) == pytest.approx(118, abs=1)
    assert np.asarray(
        Image.open(copied(tmp_path / "a.exr", tmp_path / "b.png", "--depth", "8"))
    ) == pytest.approx(118, abs=1)


def fits_by_hand(values, **cards):
    bits = values.itemsize * (-8 if values.dtype.kind == "f" else 8)
    sides = {f"NAXIS{axis}": side for axis, side in enumerate(values.shape[::-1], 1)}
    cards = {"SIMPLE": "T", "BITPIX": bits, "NAXIS": values.ndim, **sides, **cards}
    header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    data = values.astype(values.dtype.newbyteorder(">")).tobytes()
    return header.ljust(2880).encode() + data + bytes(-len(data) % 2880)


@pytest.mark.parametrize("shape", [(6, 9), (3, 6, 9), (5, 6, 9), (1, 1, 6, 9)])
@pytest.mark.parametrize(
    ("dtype", "size", "cards"),
    [
        ("u1", 255, {}), ("i2", 30000, {"BZERO": 32768}), ("i2", 900, {"BSCALE": 0.25, "BLANK": 0}),
        ("i4", 2e9, {"BZERO": 7}), ("f4", 1, {}), ("f4", 6e4, {}), ("f8", 1e-17, {"CRVAL1": 1.5}),
    ],
)  # fmt: skip
def test_fits_comes_back_to_the_byte(tmp_path, rng, shape, dtype, size, cards):
    values = (rng.random(shape) * size).astype(dtype)
    values.flat[3] = np.nan if dtype[0] == "f" else 0
    (tmp_path / "a.fits").write_bytes(data := fits_by_hand(values, **cards))
    photo = dg.read(tmp_path / "a.fits")
    first = values.reshape(-1, 6, 9)[0, :0:-1] * np.float64(cards.get("BSCALE", 1))
    units = photo.metadata.scale.units(np.atleast_3d(photo.pixels)[:-1, :, 0].astype(float))
    assert units == pytest.approx(first + cards.get("BZERO", 0), abs=size * 1e-5)
    assert copied(tmp_path / "a.fits", tmp_path / "b.fits").read_bytes() == data


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("depth", ["16", "32"])
def test_a_denoised_fits_keeps_its_units_its_header_and_its_tables(tmp_path, rng, kind, depth):
    sky = (500 + rng.normal(0, 15, (96, 96))).astype("u2")
    table = fits.BinTableHDU(np.array([(1.5,), (2.5,)], [("flux", "f4")]))
    units = [fits.PrimaryHDU(header=fits.Header({"OBSERVER": "Me"})), kind(sky, name="SCI"), table]
    fits.HDUList(units).writeto(tmp_path / "a.fits", checksum=True)
    assert (
        main(["run", str(tmp_path / "a.fits"), "-o", str(tmp_path / "b.fits"), "--depth", depth])
        == 0
    )
    with fits.open(tmp_path / "b.fits", checksum=True) as saved:
        saved.verify("exception")
        assert (saved[0].header["OBSERVER"], saved[2].data["flux"].tolist()) == ("Me", [1.5, 2.5])
        assert saved["SCI"].data.mean() == pytest.approx(sky.mean(), abs=0.5)
        assert saved["SCI"].data.std() < 4
    assert 30 < np.median(read_thumbnail(tmp_path / "a.fits", 96)) < 130  # and not black


@pytest.mark.parametrize("depth", [8, 16, 32])
def test_any_photo_becomes_a_fits(tmp_path, scene, depth):
    dg.write(tmp_path / "a.fits", dg.Photo(scene[:20, :30], depth=depth))
    white = 1 if depth == 32 else 2**depth - 1
    saved = np.moveaxis(fits.getdata(tmp_path / "a.fits"), 0, 2)[::-1] / white
    assert saved == pytest.approx(scene[:20, :30], abs=1 / 255 if depth == 8 else 1e-5)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("kind", [51, 70, 80])
def test_dicom_in_each_kind_of_jpeg(tmp_path, kind, signed):
    ramp = np.add.outer(np.arange(16), np.arange(24)) * 20
    frames = np.array([ramp + 100, ramp + 900]) - 2000 * signed
    encode = {
        51: lambda one: imagecodecs.jpeg8_encode(one, 100, bitspersample=12),
        70: lambda one: imagecodecs.jpeg8_encode(one, lossless=True, bitspersample=12),
        80: imagecodecs.jpegls_encode,
    }[kind]
    dataset = pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.CTImageStorage
    dataset.set_pixel_data(frames.astype("i2" if signed else "u2"), "MONOCHROME2", 12)
    dataset.PixelData = encapsulate([bytes(encode((one & 4095).astype("u2"))) for one in frames])
    dataset["PixelData"].VR, dataset["PixelData"].is_undefined_length = "OB", True
    dataset.file_meta.TransferSyntaxUID = f"1.2.840.10008.1.2.4.{kind}"
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    for page, expected in enumerate(frames):
        photo = read_page(tmp_path / "a.dcm", page)
        assert photo.metadata.scale.units(photo.pixels) == pytest.approx(
            expected, abs=2 if kind == 51 else 0.01
        )


@pytest.fixture(params=["bmp", "ppm", "gif", "tga", "jp2", "j2k", "qoi", "exr", "fits"])
def sample(request, tmp_path, rng):
    path, samples = tmp_path / f"a.{request.param}", rng.integers(256, size=(77, 93, 3), dtype="u1")
    if request.param in ("exr", "fits"):
        dg.write(path, dg.Photo(samples))
    else:
        Image.fromarray(samples).save(path)
    return path


@pytest.mark.parametrize("share", [0.003, 0.3, 0.9])
def test_a_truncated_file_is_refused(sample, share, capfd):
    os.truncate(sample, int(sample.stat().st_size * share))
    with pytest.raises(dg.PhotoError, match=rf"{sample.name}: .*(damaged|cut short)"):
        dg.read(sample)
    assert capfd.readouterr().out == ""


def test_an_oversized_one_is_refused(sample):
    def sides(width, height):
        text = {".ppm": f"{width} {height}", ".fits": f"{width:20}{'':50}NAXIS2  = {height:20}"}
        if sample.suffix in text:
            return text[sample.suffix].encode()
        if sample.suffix == ".exr":
            return struct.pack("<ii", width - 1, height - 1)
        layout = {".bmp": "<ii", ".gif": "<HH", ".tga": "<HH"}.get(sample.suffix, ">II")
        return struct.pack(layout, width, height)

    sample.write_bytes(sample.read_bytes().replace(sides(93, 77), sides(60_000, 60_000)))
    with pytest.raises(dg.PhotoError, match="limit of 500 megapixels"):
        dg.read(sample)
