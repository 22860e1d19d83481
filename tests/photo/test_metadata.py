import itertools
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import denoise_gui as dg
from denoise_gui.photo.colour import ScreenColours
from denoise_gui.photo.model import Metadata

SUFFIXES = ["jpg", "png", "tif"]
TAGS = {
    "EXIF:Model": "Camera X",
    "EXIF:Copyright": "A <b> & c",
    "EXIF:DateTimeOriginal": "2020:01:02 03:04:05",
    "EXIF:LensModel": "50mm f/2",
    "EXIF:ISO": 6400,
    "EXIF:GPSAltitude": "12 m",
    "XMP:Title": "夜 é",
}


@pytest.mark.parametrize(("first", "second"), list(itertools.product(SUFFIXES, SUFFIXES)))
def test_tags_and_profile_cross_between_all_formats(tmp_path, exiftool, first, second):
    source, target = tmp_path / f"a.{first}", tmp_path / f"b.{second}"
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.new("RGB", (16, 8), "teal").save(source, icc_profile=icc, dpi=(300, 300))
    exiftool(*(f"-{tag}={value}" for tag, value in TAGS.items()), source)
    dg.write(target, dg.read(source))
    found = exiftool("-j", "-G", target)
    assert {tag: found.get(tag) for tag in TAGS} == TAGS
    assert "ExifTool:Warning" not in found
    with Image.open(target) as image:
        assert image.info["icc_profile"] == icc
        assert float(image.info["dpi"][0]) == pytest.approx(300, abs=0.01)
        assert image.getpixel((3, 3)) == pytest.approx((0, 128, 128), abs=4)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_upright_exactly_once(tmp_path, scene, suffix, orientation):
    source, target = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    image = Image.fromarray((scene[:40, 20:84] * 255).astype("u1"))
    image.getexif()[274] = orientation
    image.save(source, exif=image.getexif(), **({"quality": 98} if suffix == "jpg" else {}))
    upright = np.asarray(ImageOps.exif_transpose(image)) / 255
    photo = dg.read(source)
    dg.write(target, photo)
    with Image.open(target) as saved:
        elsewhere = np.asarray(ImageOps.exif_transpose(saved)) / 255
    for pixels in (photo.pixels, dg.read(target).pixels, elsewhere):
        assert np.abs(pixels - upright).mean() < 0.015


def test_xmp_no_longer_asks_for_a_turn(tmp_path):
    Image.new("L", (4, 2)).save(tmp_path / "a.jpg", xmp=b'<x tiff:Orientation="6"/>')
    photo = dg.read(tmp_path / "a.jpg")
    assert (photo.pixels.shape, photo.metadata.xmp) == ((4, 2), b'<x tiff:Orientation="1"/>')


def test_iptc_goes_from_jpeg_to_tiff_and_back(tmp_path, exiftool):
    Image.new("L", (4, 2)).save(tmp_path / "a.jpg")
    exiftool("-IPTC:City=Oslo", tmp_path / "a.jpg")
    dg.write(tmp_path / "b.tif", dg.read(tmp_path / "a.jpg"))
    dg.write(tmp_path / "c.jpg", dg.read(tmp_path / "b.tif"))
    assert exiftool("-j", tmp_path / "c.jpg")["City"] == "Oslo"


def test_xmp_too_large_for_jpeg_is_reported(tmp_path):
    photo = replace(dg.Photo(np.zeros((2, 2), "u1"), depth=8), metadata=Metadata(xmp=b"x" * 70_000))
    assert "XMP is too large" in dg.write(tmp_path / "a.jpg", photo)[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_exif_never_stops_a_photo(tmp_path, rng):
    exif = Image.Exif()
    exif[274], exif[272] = 6, "Camera"
    exif.get_ifd(34665)[40962] = 4
    for attempt in range(60):
        block = np.frombuffer(exif.tobytes()[6:], "u1").copy()
        block[rng.integers(len(block), size=3)] = rng.integers(256, size=3)
        source = tmp_path / f"a.{SUFFIXES[attempt % 2]}"
        Image.new("L", (4, 4), 51).save(source, exif=b"Exif\0\0" + block.tobytes())
        dg.write(tmp_path / "b.tif", dg.read(source))
        np.testing.assert_allclose(dg.read(tmp_path / "b.tif").pixels, 0.2)


@pytest.mark.parametrize("name", ["DSCN0010.jpg", "iPhone13Pro_P3_IMG_8568.JPG"])
def test_maker_notes_survive_a_chain_of_formats(tmp_path, data, exiftool, name):
    source = data / "formats/jpeg" / name
    # The Nikon's last tag lies outside its maker note's stated length, which a TIFF loses.
    query = "-j", "-MakerNotes:all", "--NEFBitDepth"
    expected = exiftool(*query, source) | {"SourceFile": ""}
    assert len(expected) > 5
    for suffix in ("png", "tif", "jpg"):
        photo, source = dg.read(source), tmp_path / f"a.{suffix}"
        dg.write(source, photo.with_pixels(photo.pixels[:64, :64]))
        assert exiftool(*query, source) | {"SourceFile": ""} == expected


@pytest.mark.parametrize(
    ("tags", "is_adobe"),
    [
        (["-ColorSpace#=65535", "-InteropIndex#=R03"], True),
        (["-ColorSpace#=2"], True),
        (["-ColorSpace#=65535"], False),
        (["-ColorSpace#=1", "-InteropIndex#=R98"], False),
    ],
)
def test_adobe_rgb_that_only_exif_tells_of(tmp_path, exiftool, tags, is_adobe):
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg")
    exiftool(*(f"-EXIF:{tag[1:]}" for tag in tags), tmp_path / "a.jpg")
    dg.write(tmp_path / "b.png", dg.read(tmp_path / "a.jpg"))
    assert (
        "Adobe RGB" in exiftool("-j", tmp_path / "b.png").get("ProfileDescription", "")
    ) == is_adobe


@pytest.mark.parametrize(
    ("codes", "shown"),
    [((12, 13), (215, 93, 31)), ((1, 8), (229, 168, 122)), ((1, 13), (200, 100, 50))],
)
def test_the_colour_codes_of_a_png(tmp_path, codes, shown):
    info = PngImagePlugin.PngInfo()
    info.add(b"cICP", bytes([*codes, 0, 1]))
    Image.new("RGB", (1, 1), (200, 100, 50)).save(tmp_path / "a.png", pnginfo=info)
    on_screen = ScreenColours(dg.read(tmp_path / "a.png").metadata.icc, grey=False)
    assert on_screen(np.uint8([[[200, 100, 50]]])).getpixel((0, 0)) == pytest.approx(shown, abs=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.xmp", "a.jpg.xmp"])
def test_a_sidecar_gives_ratings_and_keywords_but_no_develop_settings(
    tmp_path, exiftool, name, encoding
):
    Image.new("L", (8, 8)).save(source := tmp_path / "a.jpg")
    exiftool("-XMP:Rating=1", "-XMP:Title=own", "-XMP:Subject=old", source)
    exiftool(
        "-Rating=4",
        "-Subject=é & <b>",
        "-Subject=two",
        "-XMP-crs:Exposure2012=1",
        tmp_path / "s.xmp",
    )
    text = (tmp_path / "s.xmp").read_text("utf-8")
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    dg.write(tmp_path / "b.tif", dg.read(source))
    found = exiftool("-j", tmp_path / "b.tif")
    assert (found["Rating"], found["Title"], found["Subject"]) == (4, "own", ["é & <b>", "two"])
    assert "Exposure2012" not in found
    (tmp_path / name).write_text(text[:200], "utf-8")
    assert dg.read(source).notes == (f"The tags in {name} are left out: it is damaged.",)


def test_a_sidecar_that_replaces_damaged_xmp_says_so(tmp_path):
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg", xmp=b"<x:xmpmeta><broken")
    (tmp_path / "a.xmp").write_text(
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description'
        ' xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"/></rdf:RDF>'
    )
    photo = dg.read(tmp_path / "a.jpg")
    assert (b"Rating" in photo.metadata.xmp, "XMP is damaged" in photo.notes[0]) == (True, True)
