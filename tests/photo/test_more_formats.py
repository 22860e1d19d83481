import io
import os
import struct
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import pytest
from astropy.io import fits
from PIL import Image, ImageCms, ImageOps

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.batches.listing import photos_in
from denoise_gui.cli.main import main
from denoise_gui.photo import blue_noise, colour
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.previews import read_thumbnail
from tools import systems

P3 = colour.profile_of_codes(12, 13)[0]
TAGS = {
    "DateTimeOriginal": "2020:01:02 03:04:05",
    "Model": "Café 9",
    "LensModel": "50mm",
    "Copyright": "Me",
}


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (5, 3, 3)])
@pytest.mark.parametrize("name", ["8.webp", "8.jxl", "16.jxl", "32.jxl"])
def test_a_quality_of_100_is_lossless(tmp_path, rng, name, shape, alpha):
    depth = int(name.split(".")[0])
    white = 2 ** min(depth, 16) - 1
    pixels, cover = (
        rng.integers(white, size=size).astype("f4") / white for size in (shape, shape[:2])
    )
    dg.write(
        tmp_path / name, dg.Photo(pixels, alpha=cover if alpha else None, depth=depth), quality=100
    )
    back = dg.read(tmp_path / name)
    assert (np.atleast_3d(back.pixels) == np.atleast_3d(pixels)).all()
    assert np.array_equal(back.alpha, cover if alpha else None)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif", "jxl"])
def test_tags_and_colour_reach_every_format_and_gps_can_be_left_out(
    tmp_path, exiftool, scene, suffix
):
    source, out = tmp_path / "a.jpg", tmp_path / f"b.{suffix}"
    dg.write(source, dg.Photo(scene[:40, :60], metadata=Metadata(icc=P3)))
    places = "-EXIF:GPSLatitude=48.1234", "-XMP:GPSLongitude=11.5", "-XMP:Title=kept"
    exiftool(
        "-overwrite_original",
        *(f"-EXIF:{k}={v}" for k, v in TAGS.items()),
        *places,
        "-Orientation#=6",
        source,
    )
    for option in ("--overwrite", "--no-gps"):
        out.unlink(missing_ok=True)
        assert main(["run", str(source), "-o", str(out), "--set", "strength=0", option]) == 0
        found, back = exiftool("-j", "-n", out), dg.read(out)
        assert {key: found[key] for key in TAGS} == TAGS
        assert found["Title"] == "kept"
        assert ("GPSLatitude" in found) == ("GPSLongitude" in found) == (option != "--no-gps")
        assert "ProfileDescription" in found or suffix == "jxl"  # there it is in the codestream
        assert not colour.is_srgb(back.metadata.icc)
        assert np.abs(back.pixels - dg.read(source).pixels).mean() < 0.01


@pytest.mark.parametrize("suffix", ["webp", "avif", "jxl"])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.9])
def test_truncated_files(tmp_path, noisy, suffix, share):
    dg.write(path := tmp_path / f"a.{suffix}", dg.Photo(noisy[:64, :64], depth=8))
    os.truncate(path, int(path.stat().st_size * share))
    with pytest.raises(dg.PhotoError, match=rf"a\.{suffix}: .*(damaged|cut short)"):
        dg.read(path)


def test_deep_avif_and_a_huge_header(tmp_path, rng):
    samples = rng.integers(1024, size=(8, 8, 3), dtype="u2")
    data = bytes(imagecodecs.avif_encode(samples, 100, bitspersample=10, primaries=12))
    (tmp_path / "a").write_bytes(data)
    photo = dg.read(tmp_path / "a")
    assert photo.pixels * 1023 == pytest.approx(samples, abs=1.01)
    assert photo.metadata.icc[128:] == P3[128:]
    at = data.index(b"ispe") + 8
    (tmp_path / "a").write_bytes(data[:at] + struct.pack(">II", 60_000, 60_000) + data[at + 8 :])
    with pytest.raises(dg.PhotoError, match="limit of 500"):
        dg.read(tmp_path / "a")


def test_heic(tmp_path):
    pillow_heif.from_pillow(Image.new("RGB", (66, 70), (200, 100, 50))).save(tmp_path / "a.heic")
    assert dg.read(tmp_path / "a.heic").pixels[5, 5] * 255 == pytest.approx((200, 100, 50), abs=3)


@pytest.mark.parametrize("kind", ["MONOCHROME2", "MONOCHROME1"])
def test_dicom_keeps_every_value_and_no_patient(tmp_path, kind):
    frames = np.array([[[-2000, 1000, 1064, 3000]]] * 2, "i2")
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.PatientName = pydicom.uid.CTImageStorage, "Secret"
    dataset.set_pixel_data(frames, kind, 16)
    dataset.RescaleIntercept, dataset.WindowCenter, dataset.WindowWidth = -1024, [40, 1], [256, 1]
    dataset.save_as(tmp_path / "IM.1", enforce_file_format=True)
    assert photos_in(tmp_path) == [tmp_path / "IM.1"]
    photo = dg.read(tmp_path / "IM.1")
    assert photo.metadata.stack.count == 2
    shown = np.array([0, 64, 128, 255])
    assert read_thumbnail(tmp_path / "IM.1", 9)[0, :, 0] == pytest.approx(
        shown if kind[-1] == "2" else 255 - shown, abs=1
    )
    dg.write(tmp_path / "a.png", photo)
    with Image.open(tmp_path / "a.png") as saved:
        step, black = (
            saved.info["xmp"].split(b"value = ")[1].split(b"<")[0].split(b" * 16-bit sample + ")
        )
        assert (np.asarray(saved) * float(step) + float(black) == frames[0] - 1024).all()
    assert b"Secret" not in (tmp_path / "a.png").read_bytes()
    assert "display levels" in dg.write(tmp_path / "a.jpg", photo)[1]


def test_a_smooth_sky_does_not_band(tmp_path):
    sky = np.tile(np.linspace(100, 103, 600, dtype="f4"), (64, 1))
    dg.write(tmp_path / "a.png", dg.Photo(sky / 255), depth=8)
    error = dg.read(tmp_path / "a.png").pixels * 255 - sky
    assert np.abs(error.mean(axis=0)).max() < 0.06  # Plain rounding gives 0.5.
    assert np.abs(error).max() < 1


@pytest.mark.parametrize(("quality", "most"), [(90, 0.18), (95, 0.14), (100, 0.18)])
@pytest.mark.parametrize("ends", [((100, 140, 200), (104, 143, 202)), (60, 66)])
def test_nor_does_it_in_jpeg(tmp_path, ends, quality, most):
    sky = np.linspace(*ends, 1024, dtype="f4")[None].repeat(256, 0)
    dg.write(tmp_path / "a.jpg", dg.Photo(sky / 255), quality=quality)
    error = np.asarray(Image.open(tmp_path / "a.jpg")) - sky
    assert (
        np.sqrt(np.mean(error.mean(axis=0) ** 2)) < most
    )  # An ordinary dither gives 0.25 to 0.75.
    assert error.std() < 1.2


def test_a_flat_fill_stays_flat_in_jpeg(tmp_path):
    dg.write(tmp_path / "a.jpg", dg.Photo(np.full((32, 32, 3), (30, 99, 200), "u1")))
    assert not np.ptp(np.asarray(Image.open(tmp_path / "a.jpg")), axis=(0, 1)).any()


def independently(file):
    """(H, W, 1 or 3) on 0..1, and how near it must be."""
    if file.suffix == ".dcm":
        values = pydicom.dcmread(file).pixel_array
        return (values[..., None] + 2048.0) * 8 / 65535, 1e-6
    if file.suffix == ".jxl":  # No other decoder is at hand, so this checks all that is around it.
        values = np.atleast_3d(imagecodecs.jpegxl_decode(file.read_bytes(), index=0))[..., :3]
        return values / (1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max), 1e-6
    if file.suffix == ".avif":
        stored = imagecodecs.avif_decode(file.read_bytes())[..., :3] / 255
        return (np.rot90(stored)[::-1] if file.stem == "rot1mir0" else stored), 0.02
    if file.suffix == ".webp":
        return imagecodecs.webp_decode(file.read_bytes())[..., :3] / 255, 0.005
    if file.suffix.lower() in (".heic", ".heif"):
        values = np.atleast_3d(np.array(pillow_heif.open_heif(file)))[..., :3]
        return values / np.iinfo(values.dtype).max, 0.02
    try:
        image = ImageOps.exif_transpose(Image.open(file))
    except OSError:  # Pillow has no float colour, but libtiff has.
        samples = np.atleast_3d(imagecodecs.tiff_decode(file.read_bytes()))[..., :3]
        return samples / (255 if samples.dtype == np.uint8 else 1), 1e-6
    if image.mode.startswith("I"):
        signed, bits = image.mode == "I", 12 if "12bit" in file.name else 16
        return (np.asarray(image)[..., None] + 32768.0 * signed) / (2**bits - 1), 1e-5
    if image.mode == "CMYK" and (icc := image.info.get("icc_profile")):
        image = ImageCms.profileToProfile(
            image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), 1, "RGB"
        )
    return np.asarray(image.convert("RGBA"))[..., :3] / 255, 0.015


def test_every_public_sample_opens_right_and_survives_a_round_trip(data, tmp_path):
    files = sorted(path for path in (data / "formats").rglob("*") if path.is_file())
    assert len(files) > 200
    for file in files:
        photo, (expected, tolerance) = dg.read(file), independently(file)
        opaque = np.ones(expected.shape[:2], bool) if photo.alpha is None else photo.alpha > 0.5
        assert np.abs(np.atleast_3d(photo.pixels) - expected)[opaque].max() < tolerance, file
        dg.write(
            tmp_path / "a.tif",
            photo.with_pixels(dg.denoise(photo.pixels, "median", strength=0, radius=1)),
        )
        back = dg.read(tmp_path / "a.tif")
        assert np.array_equal(back.pixels, photo.pixels), file
        assert np.array_equal(back.alpha, photo.alpha), file


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_the_dither_is_no_weave(tmp_path, suffix):
    """A regular pattern would have all its power at a few frequencies."""
    sky = np.add.outer(*[np.linspace(50.15, 50.2, 512, dtype="f4")] * 2)
    dg.write(path := tmp_path / f"a{suffix}", dg.Photo(sky / 255), depth=8)
    error = np.asarray(Image.open(path)) - sky
    power = np.sort(np.abs(np.fft.fft2(error - error.mean())).ravel() ** 2)
    assert power[-100:].sum() < 0.05 * power.sum()


def test_a_dither_does_not_depend_on_the_tiles():
    whole = blue_noise.thresholds(Tile(0, 0, 200, 300))
    assert np.array_equal(blue_noise.thresholds(Tile(37, 70, 150, 299)), whole[37:150, 70:299])
    assert 0 < whole.min() < whole.max() < 1
    coarse = whole[:192, :288].reshape(48, 4, 72, 4).mean(axis=(1, 3))
    assert coarse.std() < 0.6 * whole.std() / 4  # of what white noise would have


@pytest.mark.parametrize("after", [[], ["table"]])
@pytest.mark.parametrize("primary", [{}, {"OBSERVER": "A. Name"}])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_copy_of_a_tile_compressed_fits_file_is_valid(tmp_path, dtype, primary, after):
    if not systems.has_tool("fitsverify") and not (
        os.environ.get("CI") and sys.platform == "linux"
    ):
        pytest.skip("CFITSIO's fitsverify is not installed")
    values = np.random.default_rng(0).integers(900, 1100, (40, 50)).astype(dtype)
    once_primary = fits.PrimaryHDU(values).header
    tables = [fits.BinTableHDU.from_columns([fits.Column("A", "J", array=[1])]) for _ in after]
    units = [fits.PrimaryHDU(header=fits.Header(primary)), fits.CompImageHDU(values, once_primary)]
    fits.HDUList(units + tables).writeto(tmp_path / "a.fits.fz")
    dg.write(path := tmp_path / "b.fits", dg.read(tmp_path / "a.fits.fz"))
    report = systems.run_tool("fitsverify", "-q", path)
    assert b"verification OK" in report.stdout, report.stdout
    with fits.open(path) as copy, fits.open(tmp_path / "a.fits.fz") as source:
        assert len(copy) == 1 + len(primary) + len(after)
        assert np.array_equal(copy[len(primary)].data, source[1].data)
