"""The makers' own RAW formats: their levels, their crop, their tags, and files cut short."""

import numpy as np
import pytest
import rawpy
import tifffile

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.photo.metadata import exif, ifd, maker_notes
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.previews import read_preview
from denoise_gui.photo.raw import exif_block
from denoise_gui.photo.raw.dng import opcodes
from denoise_gui.photo.raw.dng.container import Container
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.makers import sony_lens
from tools.synthetic.raw import write_dng

NOTED = [
    "exiftool_CanonRaw.cr2",
    "exiftool_CanonRaw.cr3",
    "exiftool_DNG.dng",
    "exiftool_FujiFilm.raf",
]
NOTED += [
    "exiftool_Nikon.nef",
    "exiftool_Panasonic.rw2",
    "exiv2_Canon-R6-pruned.CR3",
    "exiv2_IMG_1361.dng",
]
NOTED += [
    "filetype_fixture-sony-zv-e10.arw",
    "filetype_fixture.cr3",
    "filetype_fixture-Leica-M10.dng",
]


@pytest.mark.parametrize("name", NOTED)
def test_iso_lens_and_maker_notes_reach_our_files(data, tmp_path, exiftool, name):
    source = data / "raw-headers" / name
    block, xmp = exif_block.find(source.read_bytes())
    developed = exif.for_developed_picture(block, (8, 8), True)
    dg.write(
        tmp_path / "a.tif", dg.Photo(np.zeros((8, 8)), metadata=Metadata(exif=developed, xmp=xmp))
    )
    with (tmp_path / "a.dng").open("wb") as file:
        order = ifd.Structure(block).order if block else "<"
        Container(
            np.zeros((8, 8, 1), "u2"), 32803, np.zeros((8, 8), "u1"), ForEditors(order), block
        ).write(file)
    wanted = (
        "-j",
        "-G0:1:5",
        "-a",
        "-m",
        "-EXIF:ISO",
        "-EXIF:LensModel",
        "-LensID",
        "-MakerNotes:all",
    )

    def found_in(path):
        # Positions differ, and a CR3's timed notes and coder's name lie with its pixels.
        return {
            (key.split(":")[0], key.split(":")[-1], str(value))
            for key, value in exiftool(*wanted, path).items()
            if ":" in key
            and "Track" not in key
            and not any(
                word in key for word in ("Preview", "Thumbnail", "SR2", "CompressorVersion")
            )
        }

    due = found_in(source)
    for ours in "a.tif", "a.dng":
        assert due - found_in(tmp_path / ours) == set()
    assert exif_block.camera_of(block).iso == exiftool("-j", "-m", source).get("ISO", 0)


@pytest.mark.parametrize("name", NOTED)
def test_a_file_that_is_cut_short_is_refused(data, name):
    with pytest.raises(dg.PhotoError, match=name):
        dg.read(data / "raw-headers" / name)


def test_a_panasonic_file_is_as_long_as_its_size_demands(tmp_path):
    sizes = {2: 400, 3: 300, 0x2D: 4, 0x118: 100}
    entries = {tag: ifd.entry(ifd.LONG, value, "<") for tag, value in sizes.items()}
    (tmp_path / "a.rw2").write_bytes(
        (b"IIU\0\x08\0\0\0" + ifd.pack(entries, 8, "<")).ljust(130_000, b"\0")
    )
    with pytest.raises(dg.PhotoError, match=r"a\.rw2: .* cut short"):
        dg.read(tmp_path / "a.rw2")


def test_a_preview_that_cannot_be_decoded_stops_nothing(tmp_path, scene, monkeypatch):
    class Undecodable(rawpy.RawPy):
        def extract_thumb(self):
            raise NotImplementedError("H.265")

    write_dng(tmp_path / "a.dng", scene)
    monkeypatch.setattr(rawpy, "RawPy", Undecodable)
    assert read_preview(tmp_path / "a.dng") is None
    assert dg.read(tmp_path / "a.dng", look="camera").pixels.shape == scene.shape


def test_a_note_that_points_by_file_position_survives_being_moved(tmp_path, exiftool):
    """This one lies too far into the file to stay, and one of its values lies outside it."""
    entries = {
        6: ifd.entry(ifd.ASCII, b"Canon EOS Test\0", "<"),
        9: ifd.entry(ifd.ASCII, b"Its owner\0", "<"),
    }
    note = ifd.pack(entries, 70_000, "<")
    inside = ifd.Entry(ifd.UNDEFINED, len(note) - 10, note[:-10], 70_000)
    main = {exif.MAKE: ifd.entry(ifd.ASCII, b"Canon\0", "<")}
    block = exif.Directories(
        "<", main, {exif.MAKER_NOTE: inside}, {}, file=bytes(70_000) + note
    ).packed()
    assert dg.write(
        tmp_path / "a.jpg", dg.Photo(np.zeros((8, 8)), metadata=Metadata(exif=block))
    ) == ["The depth goes from 16 bits to 8 bits."]
    found = exiftool("-j", tmp_path / "a.jpg")
    assert (found["CanonImageType"], found["OwnerName"]) == ("Canon EOS Test", "Its owner")


@pytest.mark.parametrize("on", [0, 1])
def test_multiple_exposures_are_known_by_their_notes(on):
    notes = {
        "canon": ifd.pack({0x4021: ifd.entry(ifd.LONG, [16, on, 0, 2], "<")}, 8, "<"),
        "nikon": b"Nikon\0\2\x10\0\0"
        + ifd.header(8, ">")
        + ifd.pack({0xB0: ifd.entry(7, b"0100" + on.to_bytes(4) + bytes(8), ">")}, 8, ">"),
        "pentax": b"PENTAX \0MM"
        + ifd.pack({0x34: ifd.entry(1, bytes([0, 0, 0, on]), ">")}, 10, ">"),
    }
    for make, note in notes.items():
        block = exif.Directories(
            "<", {}, {exif.MAKER_NOTE: ifd.Entry(7, len(note), note, 8)}, {}
        ).packed()
        assert maker_notes.is_multiple_exposure(block, make) == on


def test_a_file_that_the_camera_has_balanced_is_not_balanced_again(tmp_path):
    """Sony's M and S sizes: lossless JPEG tiles of luma and chroma."""
    frame = bytes.fromhex("ffd8 ffc3 0011 0f 0080 0080 03 012200 021100 031100")
    table = bytes.fromhex("ffc4 0015 00 0101") + bytes(14) + bytes([0, 14])
    scan = bytes.fromhex("ffda 000c 03 0100 0200 0300 010000")
    # One step down from the middle of the range, to a luma of 4000; then no change.
    tile = frame + table + scan + (0b10 << 14 | 4000 - 1).to_bytes(2) + bytes(4000) + b"\xff\xd9"
    sony = [(271, 2, 0, "SONY"), (272, 2, 0, "ILCE-7M4"), (0x7313, 8, 4, (2528, 1024, 1024, 1564))]
    layout = {"shape": (256, 384, 3), "dtype": "u2", "tile": (128, 128), "photometric": "rgb"}
    path = tmp_path / "a.arw"
    tifffile.imwrite(
        path,
        iter([tile] * 6),
        compression="zlib",
        extratags=sony,
        subfiletype=0,
        metadata=None,
        **layout,
    )
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag, value in (
            ("BitsPerSample", (15, 15, 15)),
            ("Compression", 6),
            ("PhotometricInterpretation", 6),
        ):
            file.pages.first.tags[tag].overwrite(value)
    dg.write(tmp_path / "a.dng", dg.read(path))
    for one in path, tmp_path / "a.dng":
        assert np.ptp(dg.read(one).pixels) < 1 / 255 < dg.read(one).pixels.min()


def test_sonys_lens_corrections_become_opcodes():
    knots = (np.arange(11) + 0.5) / 10
    stored = {
        0x7032: 6000 * knots**2,
        0x7035: np.append(-600 * knots**0, 900 * knots**0),
        0x7037: -500 * knots**2,
    }
    entries = {tag: ifd.entry(8, [len(one), *one], "<") for tag, one in stored.items()}
    frame = Tile(0, 0, 600, 800)
    made = sony_lens.for_dng(ifd.Values(entries, "<"), frame, frame)
    assert made.items() >= entries.items()
    (warp,) = opcodes.parse(made[51022].value)
    corner = np.zeros(1)
    red, green, blue = opcodes.displacement(warp, (600, 800), corner, corner)[:, 1, 0]
    assert (green, red - green, blue - green) == pytest.approx(
        (400 * 500 / 2**14, 400 * 600 / 2**21, -400 * 900 / 2**21), rel=0.06
    )
    off = entries | {tag - 1: ifd.entry(ifd.SHORT, 0, "<") for tag in stored}
    assert 51022 not in sony_lens.for_dng(ifd.Values(off, "<"), frame, frame)


def test_the_sony_file_has_its_cameras_levels_crop_and_corrections(data, tmp_path, exiftool):
    photo = dg.read(source := data / "raw/Sony_DSC2164.ARW")
    assert (photo.raw.working.white, photo.size) == (15360, (3448, 5168))
    dg.write(tmp_path / "a.dng", photo)
    assert (tmp_path / "a.dng").stat().st_size < 1.3 * source.stat().st_size
    found, due = (exiftool("-j", "-validate", "-all", one) for one in (tmp_path / "a.dng", source))
    assert "Error" not in found
    assert found["OpcodeList3"] == "WarpRectilinear"
    for key in (
        "VignettingCorrParams",
        "DistortionCorrParams",
        "DefaultCropSize",
        "LensID",
        "ShutterCount",
    ):
        assert found[key] == due[key]
