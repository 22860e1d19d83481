"""DNGs as cameras and phones write them, and what ours keep of them."""

import struct

import imagecodecs
import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.cli.main import main
from denoise_gui.photo import turning
from denoise_gui.photo.previews import read_preview
from denoise_gui.photo.raw.dng import opcodes
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import LESS, Local, Stroke
from tools.synthetic.raw import (
    X_TRANS,
    camera_colours,
    opcode_list,
    sites,
    write_dng,
    write_float,
    write_gain_mapped,
    write_lossy,
    write_samples,
)

GREY = np.full((96, 128, 3), 0.18)
KINDS = "mosaic", "linear"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.dng"


@pytest.fixture
def converted(path):
    def run(kind, *settings):
        out = path.with_name(f"{kind}.dng")
        options = [part for one in settings for part in ("--set", one)]
        assert main(["run", str(path), "-o", str(out), "--dng", kind, "--overwrite", *options]) == 0
        return out

    return run


def counts(light=GREY, mosaic=True, white=65535):
    return np.rint(camera_colours(light, mosaic) * white).astype("u2")


def light_of(path):
    return to_linear(dg.read(path).pixels)


def tags_of(path):
    """Those of the first directory and of the sensor's, as tifffile reads them."""
    with tifffile.TiffFile(path) as file:
        pages = file.pages.first, *list(file.pages.first.pages or ())[:1]
        return {tag.code: tag.value for page in pages for tag in page.tags}


@pytest.mark.parametrize("turn", [1, 6])
def test_gain_maps_are_applied_once(path, converted, turn):
    write_gain_mapped(path, GREY, (274, 3, 1, turn))
    for one in path, *map(converted, KINDS):
        assert np.abs(light_of(one) - 0.18).max() < 0.004
    assert tags_of(converted("mosaic"))[51009] == tags_of(path)[51009]
    assert 51009 not in tags_of(converted("linear"))


def test_lifted_corners_are_denoised_as_well_as_the_middle(path, rng):
    write_gain_mapped(path, np.full((256, 256, 3), 0.1))
    with tifffile.TiffFile(path) as file:
        recorded = np.memmap(path, "<u2", "r+", file.pages.first.dataoffsets[0], (256, 256))
    recorded[:] = 1024 + 12 * rng.poisson((recorded - 1024) / 12)
    recorded.flush()
    photo = dg.read(path)
    result = dg.denoise(photo, look="plain").pixels
    for part in np.s_[:48, :48], np.s_[100:148, 100:148]:
        assert result[part].std() < photo.pixels[part].std() / 6


def test_baseline_exposure_is_applied_and_passed_on(path, converted):
    write_samples(path, counts(GREY / 4), (50730, 10, 1, (2, 1)))
    assert light_of(path) == pytest.approx(GREY, abs=1e-3)
    assert light_of(converted("mosaic", "exposure=-1")) == pytest.approx(GREY / 2, abs=2e-3)


@pytest.mark.parametrize("mosaic", [False, True])
def test_float_keeps_its_range_and_precision(path, converted, mosaic):
    light = GREY.copy()
    light[:24, :24], light[48:] = 64, 1e-5
    write_float(path, light, mosaic)
    assert light_of(path)[36, 64] == pytest.approx([0.18] * 3, rel=1e-3)
    darker = dg.denoise(dg.read(path), look="plain", exposure=-4, strength=0).pixels
    assert darker[8, 8] == pytest.approx([1] * 3)
    for kind in KINDS[not mosaic :]:
        with tifffile.TiffFile(converted(kind, "strength=0")) as file:
            samples = file.pages.first.pages[0].asarray()
        due = camera_colours(light, kind == "mosaic")
        for place in (8, 8), (36, 64), (80, 64):
            assert samples[place] == pytest.approx(due[place], rel=1e-4)
    assert light_of(converted("linear"))[36, 64] == pytest.approx([0.18] * 3, rel=0.02)


@pytest.mark.parametrize("interleaved", [False, True])
def test_jpeg_xl(path, interleaved):
    samples, extra = counts(mosaic=interleaved), []
    if interleaved:  # As Adobe stores a mosaic: each colour's sites together.
        samples = np.block([[samples[y::2, x::2] for x in (0, 1)] for y in (0, 1)])
        extra = [(50975, 3, 1, 2), (52547, 3, 1, 2)]
    write_samples(
        path, samples, *extra, tile=(64, 64), compression=52546, compressionargs={"lossless": True}
    )
    assert light_of(path) == pytest.approx(GREY, abs=1e-4)


def test_a_lossy_dngs_polynomials_are_applied_and_dropped(path, converted):
    write_lossy(path, GREY)
    assert light_of(path) == pytest.approx(GREY, abs=0.01)
    assert 51009 not in tags_of(out := converted("linear"))
    assert light_of(out) == pytest.approx(GREY, abs=0.01)


@pytest.mark.parametrize("shape", [(64, 64, 1), (64, 32, 2), (32, 64, 2)])
def test_lossless_jpeg_tiles_of_any_coded_shape(path, rng, shape):
    samples = rng.integers(2000, 3000, (100, 128), "u2")
    padded, options = np.pad(samples, [(0, 28), (0, 0)]), {"lossless": True, "bitspersample": 14}
    tiles = [padded[y : y + 64, x : x + 64].reshape(shape) for y in (0, 64) for x in (0, 64)]
    write_samples(path, samples, tile=(64, 64))
    with path.open("ab") as file:
        coded = [imagecodecs.jpeg8_encode(tile.copy(), **options) for tile in tiles]
        ends = file.tell() + np.cumsum([file.write(one) for one in coded])
    with tifffile.TiffFile(path, mode="r+") as file:
        own, sizes = file.pages.first.tags, [len(one) for one in coded]
        for name, value in (
            ("Compression", 7),
            ("TileByteCounts", sizes),
            ("TileOffsets", (ends - sizes).tolist()),
        ):
            own[name].overwrite(value)
    assert np.array_equal(dg.read(path).raw.whole.counts, samples)


@pytest.mark.parametrize("turn", [1, 8])
def test_an_odd_active_area_and_the_default_crop(path, converted, scene, turn):
    recorded = counts(to_linear(scene[:96, :128]))
    area, crop = (50829, 4, 4, (1, 3, 97, 131)), [(50719, 4, 2, (5, 3)), (50720, 4, 2, (120, 88))]
    write_samples(path, np.pad(recorded, [(1, 2), (3, 0)]), area, *crop, (274, 3, 1, turn))
    due = turning.turn(scene[3:91, 5:125], turn)
    for one in path, *(converted(kind, "strength=0") for kind in KINDS):
        assert np.median(np.abs(dg.read(one).pixels - due)) < 1 / 255
    found = tags_of(out := converted("mosaic", "strength=0"))
    assert [found[tag] for tag in (256, 257, 50719, 50720)] == [128, 96, (5, 3), (120, 88)]
    with rawpy.imread(str(out)) as written:
        assert np.array_equal(written.raw_image_visible, recorded)


def test_every_form_of_black_and_white_level(path, converted, rng):
    repeat, by_row, by_column = (
        rng.integers(200, 300, (3, 4)),
        rng.integers(-9, 9, 96),
        rng.integers(-9, 9, 128),
    )
    black = np.tile(repeat, (32, 32)) + by_row[:, None] + by_column
    linear = black + camera_colours(GREY, True) * (8000 - black.max())
    fractions = [
        (tag, 10, len(one), [n for value in one.tolist() for n in (value, 1)])
        for tag, one in ((50715, by_column), (50716, by_row))
    ]
    levels = (50713, 3, 2, (3, 4)), (50714, 4, 12, repeat.ravel().tolist()), (50717, 4, 1, 8000)
    table = 50712, 3, 4096, (np.arange(4096) * 2).tolist()
    write_samples(path, np.rint(linear / 2).astype("u2"), table, *levels, *fractions)
    for one in path, converted("mosaic", "strength=0"):
        assert light_of(one) == pytest.approx(GREY, abs=2e-3)
    blacks, whites = np.array([100, 300, 200]), np.array([4000, 16000, 9000])
    samples = np.rint(blacks + camera_colours(GREY) * (whites - blacks)).astype("u2")
    write_samples(path, samples, (50714, 4, 3, blacks.tolist()), (50717, 4, 3, whites.tolist()))
    assert light_of(path) == pytest.approx(GREY, abs=1e-3)


def test_white_may_be_given_as_a_chromaticity(path):
    write_samples(
        path, counts(), (50728, 5, 3, (0, 1) * 3), (50729, 5, 2, (3127, 10000, 329, 1000))
    )
    assert light_of(path) == pytest.approx(GREY, abs=1e-3)


def test_bad_pixels_are_mended_and_their_opcodes_dropped(path, converted):
    samples = counts()
    samples[10, 11], samples[20, 21], samples[:, 50:53] = 0, 60000, 40000
    listed = struct.pack(">3I6i", 0, 1, 1, 20, 21, 0, 50, 96, 53)
    write_samples(path, samples, opcode_list(51008, (4, struct.pack(">2I", 0, 0)), (5, listed)))
    assert light_of(path) == pytest.approx(GREY, abs=1e-4)
    assert 51008 not in tags_of(converted("mosaic"))


@pytest.mark.parametrize("kind", [7, 10, 11, 12, 13])
def test_opcodes_on_values(path, rng, kind):
    unit, count = camera_colours(GREY, True), {10: 96, 12: 96}.get(kind, 128)
    table = rng.uniform(0.5, 1, count) * (0.02 if kind < 12 else 1)
    along = table[:, None] if count == 96 else table
    stored = unit / 2 if kind == 7 else unit - along if kind < 12 else unit / along
    values = (
        np.minimum(np.arange(40000) * 2, 65535).astype(">u2") if kind == 7 else table.astype(">f4")
    )
    opcode = kind, sites(unit.shape) + struct.pack(">I", len(values)) + values.tobytes()
    write_samples(path, np.rint(stored * 65535).astype("u2"), opcode_list(51009, opcode))
    assert light_of(path) == pytest.approx(GREY, abs=3e-4)


def waves(y, x):
    return np.dstack([0.2 + 0.1 * np.sin(y / 5) * np.cos(x / 7)] * 3)


def write_through_a_lens(path, turn=1):
    """Shaded, and distorted a little otherwise in each colour. Returns the corrected scene."""
    y, x = np.indices((120, 160))
    unit, terms = (
        np.hypot(0.6 * 120, 0.5 * 160),
        [(1, -0.06, 0, 0, 0.004, 0), (0.99, -0.06, 0, 0, 0.004, 0), (0.98, -0.05, 0, 0, 0, -0.003)],
    )
    shading = 1 + 0.8 * ((y + 0.5 - 48) ** 2 + (x + 0.5 - 80) ** 2) / unit**2
    recorded = camera_colours(waves(y, x)) / shading[..., None]
    warp = struct.pack(">I20d", 3, *np.ravel(terms), 0.5, 0.4)
    later = opcode_list(51022, (3, struct.pack(">7d", 0.8, 0, 0, 0, 0, 0.5, 0.4)), (1, warp))
    write_samples(path, np.rint(recorded * 65535).astype("u2"), later, (274, 3, 1, turn))
    dy, dx, planes = (y - 48) / unit, (x - 80) / unit, []
    for k0, k1, _, _, t0, t1 in terms:
        square = dy**2 + dx**2
        source_y = dy * (k0 + k1 * square) + t1 * 2 * dx * dy + t0 * (square + 2 * dy**2)
        source_x = dx * (k0 + k1 * square) + t0 * 2 * dx * dy + t1 * (square + 2 * dx**2)
        planes.append(waves(48 + unit * source_y, 80 + unit * source_x)[..., 0])
    return turning.turn(np.dstack(planes), turn)


@pytest.mark.parametrize("turn", range(1, 9))
def test_vignetting_and_a_warp_are_applied_in_any_orientation(path, turn):
    due = write_through_a_lens(path, turn)
    raw = dg.read(path).raw
    found = light_of(path) @ np.linalg.inv(raw.to_srgb).T
    np.testing.assert_allclose(found[2:-2, 2:-2], due[2:-2, 2:-2], atol=6e-4)


def test_a_warp_is_passed_on_and_the_brush_follows_it(path, converted, rendered):
    write_through_a_lens(path)
    assert tags_of(out := converted("linear", "strength=0"))[51022] == tags_of(path)[51022]
    assert light_of(out) == pytest.approx(light_of(path), abs=2e-4)
    photo, stroke = dg.read(path), Stroke(((150.5, 110.5),), 4, LESS)
    blurred = Settings.checked("gaussian", {"sigma_space": 6, "look": "plain"})
    brushed = rendered(photo, Settings(blurred.name, blurred.changes, Local((stroke,)))).pixels()
    change = np.abs(brushed - rendered(photo, blurred).pixels()).sum(axis=2)
    assert np.unravel_index(change.argmax(), change.shape) == pytest.approx((110, 150), abs=2)


def test_a_fisheye_and_the_newer_warp_follow_their_equations():
    size, y, x = (60, 80), np.array([0.0]), np.array([0.0])
    fisheye = opcodes.Opcode(2, struct.pack(">I6d", 1, 1, 0.1, 0, 0, 0.5, 0.5))
    ratio = np.pi / 4 + 0.1 * (np.pi / 4) ** 3
    assert opcodes.displacement(fisheye, size, y, x).ravel() == pytest.approx(
        [30 - 30 * ratio, 40 - 40 * ratio]
    )
    newer = opcodes.Opcode(14, struct.pack(">I21dI", 1, 1, 0.25, *[0] * 15, 0, 1, 0.5, 0.5, 1))
    assert opcodes.displacement(newer, size, y, x).ravel() == pytest.approx([6, 8])


def test_an_opcode_that_is_unknown_or_damaged_is_pointed_out(path):
    too_late = opcode_list(51009, (4, struct.pack(">2I", 0, 0)))
    assert "opcode 4 is not applied" in dg.read(write_samples(path, counts(), too_late)).notes[0]
    for opcode, words in (((99, b""), "opcode 99 is not applied"), ((1, b"\0\0\0\3"), "damaged")):
        assert words in dg.read(write_samples(path, counts(), opcode_list(51022, opcode))).notes[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", "<>")
def test_what_is_there_for_an_editor_is_kept(path, converted, kind, order):
    kept = [
        (50936, 2, 0, "Maker look"), (50937, 4, 3, (2, 2, 1)), (50938, 11, 12, [0.0, 1, 1] * 4),
        (50940, 11, 6, (0, 0, 0.25, 0.5, 1, 1)), (50736, 5, 4, (24, 1, 70, 1, 28, 10, 28, 10)),
        (50740, 1, 10, b"Maker\0data"), (51125, 5, 4, (0, 1, 1, 10, 1, 1, 9, 10)),
        (51109, 10, 1, (1, 2)),
    ]  # fmt: skip
    profile = b"IIRC" + struct.pack("<IHHHIII", 8, 1, 50936, 2, 6, 26, 0) + b"Vivid\0"
    write_samples(path, counts(), *kept, (50933, 4, 1, 0), byteorder=order)
    with path.open("ab") as file:
        position = file.tell()
        file.write(profile)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags[50933].overwrite(position)
    before, after = tags_of(path), tags_of(out := converted(kind))
    for tag in 50708, 50721, 50728, *(one[0] for one in kept):
        assert np.array_equal(after[tag], before[tag]), tag
    assert out.read_bytes()[after[50933] :].startswith(profile)


@pytest.mark.parametrize("kind", KINDS)
def test_our_dng_is_valid_compressed_and_has_previews(path, converted, scene, exiftool, kind):
    write_dng(path, to_linear(scene), X_TRANS, (1e-3, 1e-6), orientation=6)
    out = converted(kind)
    assert "Error" not in exiftool("-j", "-validate", "-error", "-a", out)
    shown = dg.denoise(dg.read(path)).pixels
    assert np.abs(read_preview(out) / 255 - shown).mean() < 3 / 255
    with tifffile.TiffFile(out) as file:
        assert file.pages.first.asarray().shape == (192, 256, 3)
        assert (
            sum(file.pages.first.pages[0].databytecounts) < 0.9 * file.pages.first.pages[0].nbytes
        )
    with rawpy.imread(str(out)) as written:
        # At full size, LibRaw refuses an X-Trans mosaic under 512 pixels a side.
        developed = written.postprocess(
            half_size=True,
            use_camera_wb=True,
            no_auto_bright=True,
            gamma=(1, 1),
            adjust_maximum_thr=0,
        )
        assert max(written.black_level_per_channel) == (4 * 1024 if kind == "mosaic" else 0)
    assert developed.mean(axis=(0, 1)) / 255 == pytest.approx(
        to_linear(scene).mean(axis=(0, 1)), rel=0.03
    )
    assert np.abs(dg.read(out, look="camera").pixels - shown).mean() < 3 / 255


def test_a_developed_file_states_its_own_size_and_colours(path, exiftool):
    write_samples(
        path,
        counts(),
        (274, 3, 1, 6),
        (319, 5, 6, (64, 100, 33, 100, 21, 100, 71, 100, 15, 100, 6, 100)),
    )
    for space, stated in (("srgb", "sRGB"), ("adobe-rgb", "Uncalibrated")):
        for suffix in ".jpg", ".tif":
            dg.write(path.with_suffix(suffix), dg.denoise(dg.read(path), colour_space=space))
            found = exiftool("-j", "-EXIF:all", path.with_suffix(suffix))
            assert [found[key] for key in ("ExifImageWidth", "ExifImageHeight", "ColorSpace")] == [
                96,
                128,
                stated,
            ]
            assert "PrimaryChromaticities" not in found
            assert Image.open(path.with_suffix(suffix)).size == (96, 128)


def test_a_damaged_dng_is_opened_or_explained(path, rng):
    write_gain_mapped(path, GREY[:32, :32])
    whole, opened = path.read_bytes(), 0
    for _ in range(150):
        damaged = bytearray(whole)
        for at in rng.integers(8, 700, 3):
            damaged[at] = rng.choice([0, 1, 2, 7, 255])
        path.write_bytes(damaged)
        try:
            opened += np.isfinite(dg.read(path).pixels).all()
        except dg.PhotoError as error:
            assert "a.dng" in str(error)
    assert 20 < opened < 150
