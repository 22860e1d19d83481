import gc
import json
import weakref

import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.engine import stacks
from denoise_gui.photo.writing import Encoding, prepare

AS_IT_IS = "--set", "strength=0"


def run(source, *options, name="out.tif"):
    target = source.with_name(name)
    assert main(["run", str(source), "-o", str(target), "--overwrite", *options]) == 0
    return target


@pytest.fixture
def pages(rng):
    return rng.integers(20_000, size=(2, 3, 2, 12, 16), dtype="u2")


@pytest.mark.parametrize(
    "options", [{}, {"byteorder": ">"}, {"truncate": True}, {"compression": "lzw"}]
)
def test_an_imagej_hyperstack_comes_back_whole(tmp_path, pages, options):
    told = {"axes": "TZCYX", "unit": "um", "spacing": 0.5, "finterval": 2.5, "mode": "composite"}
    told |= {"Labels": [f"é{n}" for n in range(12)], "Ranges": (0.0, 9.0, 1.0, 7.0)}
    source, resolution = tmp_path / "a.tif", (1 / 0.108, 1 / 0.108)
    tifffile.imwrite(source, pages, imagej=True, resolution=resolution, metadata=told, **options)
    assert np.array_equal(np.rint(dg.read(source).pixels * 65535), pages[0, 0, 0])
    with tifffile.TiffFile(source) as before, tifffile.TiffFile(run(source, *AS_IT_IS)) as after:
        assert after.imagej_metadata == before.imagej_metadata
        assert (after.series[0].axes, after.pages[0].resolutionunit) == ("TZCYX", 1)
        assert after.pages[0].resolution == pytest.approx(resolution)
        assert np.array_equal(after.asarray(), pages)
    with tifffile.TiffFile(run(source, *AS_IT_IS, "--depth", "32")) as after:
        assert (after.series[0].shape, after.imagej_metadata["spacing"]) == (pages.shape, 0.5)


@pytest.mark.parametrize(("depth", "dtype"), [("16", "int16"), ("32", "float32")])
def test_ome_keeps_its_channels_and_does_not_point_to_its_source(tmp_path, pages, depth, dtype):
    told = {
        "axes": "CTZYX",
        "PhysicalSizeX": 0.2,
        "PhysicalSizeXUnit": "µm",
        "Channel": {"Name": ["DAPI", "GFP"]},
    }
    source, pages = tmp_path / "a.ome.tif", pages.astype("i2") - 5000
    tifffile.imwrite(source, pages, metadata=told)
    link = '<UUID FileName="a.ome.tif">urn:uuid:1</UUID>'
    xml = tifffile.tiffcomment(source).replace(
        'PlaneCount="12"/>', f'PlaneCount="12">{link}</TiffData>'
    )
    tifffile.tiffcomment(source, xml.encode())
    with tifffile.TiffFile(run(source, *AS_IT_IS, "--depth", depth)) as after:
        assert (after.series[0].kind, after.series[0].axes, after.series[0].dtype) == (
            "ome",
            "CTZYX",
            dtype,
        )
        assert all(word in after.ome_metadata for word in ('Name="GFP"', 'SizeX="0.2"', '"µm"'))
        assert "a.ome.tif" not in after.ome_metadata
        assert depth == "32" or np.array_equal(after.asarray(), pages)


def test_unlike_pages_keep_their_sizes_and_tags(tmp_path, rng, exiftool):
    images = [
        Image.fromarray(rng.integers(256, size=size, dtype="u1")) for size in ((9, 7, 3), (5, 8))
    ]
    images[0].save(tmp_path / "a.tif", save_all=True, append_images=images[1:], dpi=(300, 300))
    exiftool("-EXIF:Artist=Me", "-EXIF:ISO=200", tmp_path / "a.tif")
    with Image.open(out := run(tmp_path / "a.tif", *AS_IT_IS)) as saved:
        for index, image in enumerate(images):
            saved.seek(index)
            assert (np.array_equal(saved, image), saved.info["dpi"]) == (True, (300, 300))
    assert exiftool("-j", out)["ISO"] == 200


def test_each_channel_is_denoised_by_its_own_noise(tmp_path, scene, rng):
    clean = np.array([[scene[:128, :128, 1]] * 2] * 2)
    noisy = (
        clean + rng.standard_normal(clean.shape) * np.array([0.004, 0.08])[:, None, None]
    ).astype("f4")
    tifffile.imwrite(tmp_path / "a.tif", noisy, imagej=True, metadata={"axes": "ZCYX"})
    saved = tifffile.imread(run(tmp_path / "a.tif"))
    for index in np.ndindex(2, 2):
        assert saved[index] == pytest.approx(dg.denoise(noisy[index]), abs=1e-6)


@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_samples_that_are_not_colour_pass_through(tmp_path, rng, planar):
    samples = rng.normal(30_000, 2000, (40, 40, 5)).astype("u2")
    axis = 2 if planar == "contig" else 0
    tifffile.imwrite(
        tmp_path / "a.tif", np.moveaxis(samples, 2, axis), photometric="rgb", planarconfig=planar,
        extrasamples=["unspecified"] * 2,
    )  # fmt: skip
    saved = np.moveaxis(tifffile.imread(run(tmp_path / "a.tif", "--method", "gaussian")), axis, 2)
    assert np.array_equal(saved[..., 3:], samples[..., 3:])
    assert saved[..., :3].std() < 1500
    assert "further channels" in dg.write(tmp_path / "b.png", dg.read(tmp_path / "a.tif"))[0]


def test_a_measurement_in_display_colours_stays_one(tmp_path, pages):
    table = np.outer([0, 257, 0], np.arange(256)).astype("u2")
    values = (pages[0, :, 0] >> 7).astype("u1")
    tifffile.imwrite(
        tmp_path / "a.tif", values, imagej=True, colormap=table, metadata={"axes": "ZYX"}
    )
    with tifffile.TiffFile(run(tmp_path / "a.tif", *AS_IT_IS)) as after:
        assert np.array_equal(after.asarray(), values)
        assert np.array_equal(after.pages[0].colormap, table)


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2.1", "1.2.840.10008.1.2.1.99"])
def test_the_frames_of_a_dicom_share_one_scale(tmp_path, pages, syntax):
    frames, dataset = (
        (pages[0, :, 0] >> np.array([[[6]], [[0]], [[3]]])).astype("u2"),
        pydicom.Dataset(),
    )
    dataset.SOPClassUID = pydicom.uid.CTImageStorage
    dataset.set_pixel_data(frames, "MONOCHROME2", 16)
    dataset.PixelSpacing, dataset.SliceThickness, dataset.RescaleIntercept = [0.5, 0.25], 3, -1000
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    with tifffile.TiffFile(run(tmp_path / "a.dcm", *AS_IT_IS)) as after:
        told = after.imagej_metadata
        assert (told["unit"], told["spacing"], after.pages[0].resolution) == ("mm", 3, (4, 2))
        assert after.asarray() * told["c1"] + told["c0"] == pytest.approx(frames - 1000.0)


def test_each_frame_of_a_dicom_has_its_own_slope(tmp_path, pages):
    frames, dataset = np.array([pages[0, 0, 0] >> 4] * 3, "u2"), pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.EnhancedPETImageStorage
    dataset.set_pixel_data(frames, "MONOCHROME2", 16)
    dataset.PerFrameFunctionalGroupsSequence = []
    rescales = np.array([(0.5, 0), (2, -100), (8, 30)])
    for slope, intercept in rescales:
        group, rescale = pydicom.Dataset(), pydicom.Dataset()
        rescale.RescaleSlope, rescale.RescaleIntercept = slope, intercept
        group.PixelValueTransformationSequence = [rescale]
        dataset.PerFrameFunctionalGroupsSequence.append(group)
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    with fits.open(run(tmp_path / "a.dcm", *AS_IT_IS, name="b.fits")) as after:
        slopes, intercepts = rescales.T[..., None, None]
        assert after[0].data[:, ::-1] == pytest.approx(frames * slopes + intercepts, abs=0.02)


def test_one_page_alone_says_so_and_keeps_its_pixel_size(tmp_path, pages, capsys):
    source, told = tmp_path / "a.tif", {"axes": "TZCYX", "unit": "um"}
    tifffile.imwrite(source, pages, imagej=True, resolution=(10, 10), metadata=told)
    assert Image.open(run(source, *AS_IT_IS, "--json", name="b.png")).info["dpi"][0] == 254_000
    assert "Only page 1 of 12" in json.loads(capsys.readouterr().out)["files"][0]["notes"][0]
    prepare(tmp_path / "b.tif", dg.read(source), Encoding(long_side=8)).save()
    with tifffile.TiffFile(tmp_path / "b.tif") as after:
        assert (after.asarray().shape, after.pages[0].resolution) == ((6, 8), (5, 5))
        assert after.imagej_metadata["unit"] == "um"


def test_few_pages_are_alive_at_once(tmp_path, pages, monkeypatch):
    alive, counts, read_pages = weakref.WeakSet(), [], stacks.read_pages

    def watched(path):
        for photo in read_pages(path):
            alive.add(photo)
            counts.append(len(alive))
            yield photo

    monkeypatch.setattr(stacks, "read_pages", watched)
    tifffile.imwrite(tmp_path / "a.tif", pages, photometric="minisblack")
    gc.disable()  # as in the window
    try:
        run(tmp_path / "a.tif")
    finally:
        gc.enable()
    assert len(counts) == 12
    assert max(counts) <= 2


def test_a_damaged_later_page_fails_the_file_and_leaves_nothing(tmp_path, pages, capsys):
    tifffile.imwrite(
        source := tmp_path / "a.tif", pages, photometric="minisblack", compression="zlib"
    )
    with tifffile.TiffFile(source) as tiff:
        at = tiff.pages[7].dataoffsets[0]
    with source.open("r+b") as file:
        file.seek(at)
        file.write(b"damage")
    assert main(["run", str(source), "-o", str(tmp_path / "b.tif"), *AS_IT_IS]) == 1
    assert f"Cannot open {source}: the TIFF file is damaged" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


def test_omes_units_may_be_written_as_entities(tmp_path):
    across = 'PhysicalSizeX="2" PhysicalSizeXUnit="&#181;m"'
    deep = 'PhysicalSizeZ="5" PhysicalSizeZUnit="&#xB5;m"'
    description = f'<?xml version="1.0"?><OME><Image><Pixels {across} {deep}/></Image></OME>'
    tifffile.imwrite(
        tmp_path / "a.tif", np.zeros((8, 8), "u1"), description=description, metadata=None
    )
    spacing = dg.read(tmp_path / "a.tif").metadata.spacing
    assert (spacing.x, spacing.z) == (2, 5)
