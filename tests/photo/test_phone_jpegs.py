"""Gain maps, videos, extended XMP and Photoshop's block; and every place where a position hides."""

import base64
import io
import struct

import imagecodecs
import numpy as np
import OpenEXR
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageOps, PngImagePlugin

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.photo.formats import apple_gain_map
from denoise_gui.photo.formats.boxes import box
from denoise_gui.photo.writing import Encoding, prepare
from tools.synthetic.raw import write_samples
from tools.systems import path_for_tools, run_tool

GOOGLE = "http://ns.google.com/photos/1.0"
LATITUDE = struct.pack(">II", 4807, 100)


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description '
        f'rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" {attributes}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def located():
    tags = Image.Exif()
    tags.get_ifd(34853).update({1: "N", 2: (48.07, 0, 0)})
    return tags


def jpeg(image, **options):
    image.save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def phone_photo(path, scene, orientation=1, video=b"", index_type=0, **gain_options):
    """Pillow writes the index. The gain map is the picture's own brightness, at half the size."""
    image = Image.fromarray((scene[:90, :124] * 255).astype("u1"))
    gain = jpeg(
        image.convert("L").reduce(2),
        xmp=packet('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:GainMapMax="2"'),
        **gain_options,
    )
    video = box(b"ftyp", b"isom" * 3) + video + box(b"mdat", bytes(range(256)) * 8)
    items = (
        ("Primary", "image/jpeg", 0),
        ("GainMap", "image/jpeg", len(gain)),
        ("MotionPhoto", "video/mp4", len(video)),
    )
    item = '<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{}" Item:Mime="{}" Item:Length="{}"/></rdf:li>'  # noqa: E501
    xmp = packet(
        f'xmlns:GCamera="{GOOGLE}/camera/" xmlns:Container="{GOOGLE}/container/" '
        f'xmlns:Item="{GOOGLE}/container/item/" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"'
        ' hdrgm:Version="1.0" GCamera:MotionPhoto="1" xmp:Rating="3"',
        f"<Container:Directory><rdf:Seq>{''.join(item.format(*one) for one in items)}</rdf:Seq>"
        "</Container:Directory>",
    )
    (tags := Image.Exif())[274] = orientation
    main = jpeg(image, xmp=xmp, exif=tags, quality=95)
    size = len(main) + 90
    index = b"MM\0*" + struct.pack(">IH", 8, 3) + struct.pack(">HHI4s", 0xB000, 7, 4, b"0100")
    index += struct.pack(">HHII", 0xB001, 4, 1, 2) + struct.pack(">HHIII", 0xB002, 7, 32, 50, 0)
    index += struct.pack(">3I4x3I4x", 0x030000, size, 0, index_type, len(gain), size - 10)
    path.write_bytes(main[:2] + b"\xff\xe2\0\x58MPF\0" + index + main[2:] + gain + video)
    return gain, video


def extracted(path, tag):
    return run_tool("exiftool", "-b", f"-{tag}", path).stdout


def run(source, target, *options):
    assert main(["run", str(source), "-o", str(target), "--method", "gaussian", *options]) == 0
    return target.read_bytes()


@pytest.mark.parametrize("orientation", [1, 2, 3, 6, 7, 8])
def test_a_gain_map_and_a_video_come_back_and_still_fit(tmp_path, scene, exiftool, orientation):
    gain, video = phone_photo(source := tmp_path / "a.jpg", scene, orientation)
    data = run(source, out := tmp_path / "b.jpg", "--set", "strength=0")
    assert data.endswith(gain + video)
    assert extracted(out, "MPImage2") == gain
    found = exiftool("-j", "-G1", out)
    assert found["MPImage1:MPImageLength"] == len(data) - len(gain + video)
    assert found["XMP-GCamera:MotionPhoto"] == 1
    for view in (lambda image: image, ImageOps.exif_transpose):
        before, after = (np.asarray(view(Image.open(one)), float) for one in (source, out))
        assert np.abs(before - after).mean() < 1.5


def test_a_reduced_copy_keeps_them(tmp_path, scene):
    gain, video = phone_photo(tmp_path / "a.jpg", scene, 6)
    assert not prepare(
        tmp_path / "b.jpg", dg.read(tmp_path / "a.jpg"), Encoding(long_side=62)
    ).save()
    assert (tmp_path / "b.jpg").read_bytes().endswith(gain + video)
    assert dg.read(tmp_path / "b.jpg").size == (62, 45)


@pytest.mark.parametrize("name", ["b.png", "b.tif", "b.webp", "b.avif", "b.jxl", "cropped.jpg"])
def test_what_cannot_hold_them_says_so_and_announces_nothing(tmp_path, scene, exiftool, name):
    phone_photo(tmp_path / "a.jpg", scene)
    photo = dg.read(tmp_path / "a.jpg")
    notes = dg.write(
        tmp_path / name, photo.with_pixels(photo.pixels[: 40 if "crop" in name else None])
    )
    assert [note.split(" is left out")[0] for note in notes] == [
        "The HDR gain map",
        "The motion video",
    ]
    assert exiftool("-j", tmp_path / name)["Rating"] == 3
    left = dg.read(tmp_path / name).metadata.xmp
    assert not any(word in left for word in (b"hdrgm", b"Motion", b"Container"))


def test_a_cameras_noisy_preview_is_dropped(tmp_path, scene):
    preview, video = phone_photo(tmp_path / "a.jpg", scene, index_type=0x010002)
    data = run(tmp_path / "a.jpg", tmp_path / "b.jpg")
    assert (preview in data, b"MPF\0" in data, data.endswith(video)) == (False, False, True)


def test_a_real_iphone_keeps_its_second_image(tmp_path, data, exiftool):
    source = data / "formats/jpeg/iPhone13Pro_P3_IMG_8568.JPG"
    dg.write(tmp_path / "a.jpg", dg.read(source))
    assert extracted(tmp_path / "a.jpg", "MPImage2") == extracted(source, "MPImage2") != b""
    assert "Warning" not in exiftool("-j", tmp_path / "a.jpg")


def test_extended_xmp_and_photoshops_block_pass_through_any_chain(tmp_path, exiftool):
    Image.new("RGB", (8, 8)).save(source := tmp_path / "0.jpg")
    caption = "\n".join(f"line {number} <é>" for number in range(9000))
    (tmp_path / "caption").write_bytes(caption.encode())
    caption_file = path_for_tools(tmp_path / "caption")
    exiftool(
        f"-XMP:Description<={caption_file}", "-XMP:Rating=2", "-IPTC:City=Oslo",
        "-Photoshop:URL=example.org/x", "-Photoshop:CopyrightFlag=True", source,
    )  # fmt: skip
    assert b"xmp/extension/" in source.read_bytes()
    for name in ("1.jpg", "2.tif", "3.jpg"):
        assert dg.write(tmp_path / name, dg.read(source)) == []
        found = exiftool("-j", source := tmp_path / name)
        assert (found["Description"], found["Rating"], found["City"]) == (caption, 2, "Oslo")
        assert (found["URL"], found["CopyrightFlag"]) == ("example.org/x", True)
        assert ("Warning" in found, "HasExtendedXMP" in found) == (False, name != "2.tif")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_anywhere_in_the_tags_or_the_tail_is_no_crash(tmp_path, scene, rng):
    phone_photo(tmp_path / "a.jpg", scene, 6, exif=located())
    whole = (tmp_path / "a.jpg").read_bytes()
    for attempt in range(80):
        data = np.frombuffer(whole[: len(whole) - 40 * attempt], "u1").copy()
        data[rng.integers(10, 92 if attempt % 2 else 1200, 3)] = rng.integers(256, size=3)
        (tmp_path / "a.jpg").write_bytes(data)
        try:
            photo = dg.read(tmp_path / "a.jpg")
        except dg.PhotoError:
            continue
        prepare(tmp_path / "b.jpg", photo, Encoding(gps=False)).save()
        assert dg.read(tmp_path / "b.jpg").size == photo.size


@pytest.mark.parametrize(
    "place",
    [
        box(b"\xa9xyz", b"\0\x12\x15\xc7+48.0700+011.5000/"),
        box(b"loci", bytes(8) + LATITUDE + bytes(9)),
        box(b"meta", box(b"ilst", box(b"data", bytes(8) + b"+48.0700+011.5000+520.1/"))),
        box(b"stsd", bytes(8) + box(b"camm", LATITUDE)),
    ],
)
def test_no_position_is_left_in_embedded_images_and_videos(tmp_path, scene, capsys, place):
    _, video = phone_photo(
        tmp_path / "a.jpg", scene, video=box(b"moov", box(b"udta", place)), exif=located()
    )
    assert LATITUDE in run(tmp_path / "a.jpg", tmp_path / "with.jpg")
    data = run(tmp_path / "a.jpg", tmp_path / "b.jpg", "--no-gps")
    assert LATITUDE not in data
    assert b"48.07" not in data
    has_video = b"camm" not in place
    assert data.endswith(video[-2048:]) == (b"MotionPhoto" in data) == has_video
    assert ("video is left out" in capsys.readouterr().err) != has_video
    with Image.open(tmp_path / "b.jpg") as image:
        assert (image._getmp()[0xB001], b"hdrgm:Version" in image.info["xmp"]) == (2, True)


def test_no_position_is_left_in_any_tag(tmp_path, exiftool):
    small = jpeg(Image.new("RGB", (8, 8)), exif=located())
    (tmp_path / "small.jpg").write_bytes(small)
    xmp = packet(
        'xmlns:dji="http://www.dji.com/drone-dji/1.0/" dji:Latitude="48.07" '
        'dji:GpsLongtitude="48.07" '
        f'xmlns:G="{GOOGLE}/other/" G:Data="{base64.b64encode(small).decode()}" xmp:Label="stays"'
    )
    Image.new("RGB", (8, 8)).save(source := tmp_path / "a.jpg", xmp=xmp, exif=located())
    exiftool(
        "-XMP:Subject=geo:lat=48.07", "-IPTC:Keywords=geo:lat=48.07", "-IPTC:Keywords=stays",
        "-Comment=GPS Latitude: 48.07", f"-ThumbnailImage<={tmp_path / 'small.jpg'}", source,
    )  # fmt: skip
    for name in ("b.jpg", "b.tif", "b.webp"):
        data = run(source, tmp_path / name, "--no-gps")
        assert b"48.07" not in data
        assert LATITUDE not in data + extracted(tmp_path / name, "Data")
        assert base64.b64encode(small) not in data
        assert exiftool("-j", tmp_path / name)["Label"] == "stays"


def test_no_position_is_left_in_a_pngs_text(tmp_path, exiftool):
    def raw(kind, data):
        return f"Raw profile type {kind}", f"\n{kind}\n{len(data):8}\n{data.hex()}\n"

    info = PngImagePlugin.PngInfo()
    info.add_text("exif:GPSLatitude", "48/1, 7/1, 0/1")
    info.add_itxt("Location", "+48.0700+011.5000/", zip=True)
    info.add_text("Title", "stays")
    info.add_text(
        *raw(
            "xmp",
            packet('xmlns:e="http://ns.adobe.com/exif/1.0/" e:GPSLatitude="48,7N" xmp:Rating="5"'),
        ),
        zip=True,
    )
    info.add_text(*raw("APP12", located().tobytes()), zip=True)
    Image.new("RGB", (8, 8)).save(tmp_path / "a.png", pnginfo=info)
    run(tmp_path / "a.png", tmp_path / "b.png", "--no-gps")
    text = Image.open(tmp_path / "b.png").text
    assert set(text) == {"Title", "XML:com.adobe.xmp"}
    assert "48,7" not in text["XML:com.adobe.xmp"]
    assert exiftool("-j", tmp_path / "b.png")["Rating"] == 5


def test_no_position_is_left_in_scientific_headers(tmp_path):
    pixels, mark = np.zeros((8, 8), "f4"), 48.0625
    table = fits.BinTableHDU(np.zeros(2, [("a", "f4")]), fits.Header({"OBSGEO-B": mark}))
    fits.HDUList([fits.PrimaryHDU(pixels, fits.Header({"SITELAT": mark})), table]).writeto(
        tmp_path / "a.fits"
    )
    OpenEXR.File({"latitude": mark}, {"Y": pixels}).write(str(tmp_path / "a.exr"))
    tifffile.imwrite(tmp_path / "a.tif", pixels, extratags=[(33922, 12, 6, [mark] * 6, False)])
    for suffix, stored in (
        ("fits", b"48.0625"),
        ("exr", struct.pack("<f", mark)),
        ("tif", struct.pack("<d", mark)),
    ):
        source = tmp_path / f"a.{suffix}"
        assert stored in run(source, tmp_path / f"b.{suffix}")
        assert stored not in run(source, tmp_path / f"c.{suffix}", "--no-gps")


def test_no_position_is_left_in_a_dngs_private_data(tmp_path):
    hidden = b"Maker\0" + located().tobytes()
    tags = [(tag, kind, len(hidden), hidden) for tag, kind in ((50740, 1), (50828, 7))]
    write_samples(tmp_path / "a.dng", np.full((32, 32), 900, "u2"), *tags)
    assert run(tmp_path / "a.dng", tmp_path / "b.dng").count(LATITUDE) == 2
    data = run(tmp_path / "a.dng", tmp_path / "c.dng", "--no-gps")
    assert (LATITUDE in data, data.count(b"Maker\0")) == (False, 1)


def iphone_heic(path, picture, gain_map, **options):
    """libheif writes alpha as an auxiliary image, which is renamed to be Apple's gain map."""
    image = Image.fromarray(np.dstack([picture, gain_map]))
    pillow_heif.from_pillow(image).save(file := io.BytesIO(), quality=-1, **options)
    data, alpha = bytearray(file.getvalue()), b"urn:mpeg:hevc:2015:auxid:1"
    growth = len(apple_gain_map.KIND) - len(alpha)
    sizes = [data.index(name) - 4 for name in (b"meta", b"iprp", b"ipco", b"auxC")]
    items = data.index(b"iloc") + 12
    positions = [items + 18 * item + 4 for item in range(data[items - 1])]
    for at in sizes + positions:
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + growth).to_bytes(4)
    path.write_bytes(data.replace(alpha, apple_gain_map.KIND.encode()))
    return path


def test_an_iphones_heic_keeps_its_hdr_in_a_jpeg(tmp_path, exiftool):
    gain_map = np.tile(np.repeat(np.array([0, 128, 255], "u1"), 32), (64, 1))
    headroom = 'xmlns:a="http://ns.apple.com/HDRGainMap/1.0/" a:HDRGainMapHeadroom="4.0"'
    grey = np.full((64, 96, 3), 180, "u1")
    photo = dg.read(iphone_heic(tmp_path / "a.heic", grey, gain_map, xmp=packet(headroom)))
    assert dg.write(tmp_path / "a.jpg", photo) == []
    assert exiftool("-j", tmp_path / "a.jpg")["NumberOfImages"] == 2
    light = imagecodecs.ultrahdr_decode((tmp_path / "a.jpg").read_bytes())[32, 16::32, 1]
    assert light / light[0] == pytest.approx([1, 1 + 3 * 0.2615, 4], rel=0.02)
    assert "HDR gain map is left out" in dg.write(tmp_path / "a.png", photo)[0]
    assert b"hdr-gain-map" not in (tmp_path / "a.png").read_bytes()
    assert "cannot be read" in dg.read(iphone_heic(tmp_path / "b.heic", grey, gain_map)).notes[0]


def test_a_real_iphones_headroom_is_the_same_by_its_maker_note(data):
    photo = dg.read(path := data / "formats/heif/iphone-15-gain-map.heic")
    assert photo.metadata.attachments.kinds == ["HDR gain map"]
    for whole in (path.read_bytes(), b""):
        assert 2 ** apple_gain_map.headroom_in(whole, photo.metadata.exif) == pytest.approx(
            4.6635, abs=1e-3
        )
