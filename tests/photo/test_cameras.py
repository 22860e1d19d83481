"""Cameras that LibRaw misreads or does not know, on generated files in the makers' formats."""

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.metrics import psnr
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw import exif_block
from denoise_gui.photo.raw.makers import adobe_names, canon
from denoise_gui.photo.raw.sensor import Camera
from tools.synthetic import makers
from tools.synthetic.makers import PATCHES, chart, jpeg_of, patches_of, recorded
from tools.synthetic.raw import write_dng

GREYS = PATCHES[3]


def colours_of(path):
    return patches_of(dg.read(path).pixels)


def assert_neutral(path, within=1.5):
    assert np.ptp(colours_of(path)[3], axis=1).max() < within


def dng_of(path):
    dg.write(target := path.with_suffix(".dng"), dg.read(path))
    return target


@pytest.fixture(scope="module")
def z8(tmp_path_factory):
    """The matrix from linear sRGB to the balanced colours of a camera that LibRaw knows."""
    path = makers.write_nef(tmp_path_factory.mktemp("z8") / "a.nef", recorded(chart(), 1008))
    return np.linalg.inv(dg.read(path).raw.to_srgb)


@pytest.mark.parametrize(("top", "left"), [(0, 0), (13, 6), (21, 16), (5, 0), (100, 77)])
def test_fujifilms_margins_cost_no_row(tmp_path, top, left):
    photo = dg.read(path := makers.write_raf(tmp_path / "a.raf", chart(), top, left))
    assert (photo.size, photo.notes) == ((240, 360), ())
    assert_neutral(path)
    assert photo.pixels[[0, -1]].mean(axis=(1, 2)).min() > 0.35  # no black line of the margin
    assert np.abs(colours_of(dng_of(path)) - colours_of(path)).max() < 0.5


def test_fujifilms_dynamic_range_modes_are_as_bright_as_any(tmp_path, exiftool):
    usual = makers.write_raf(tmp_path / "a.raf", chart())
    held_back = makers.write_raf(tmp_path / "b.raf", chart(), bias=-2.72)
    assert np.abs(colours_of(held_back) - colours_of(usual))[3].max() < 1.5
    assert exiftool("-j", dng_of(held_back))["BaselineExposure"] == 2.72


@pytest.mark.parametrize("stated", [0, 512, 4000])
def test_a_wrong_black_level_is_found_by_the_preview(tmp_path, z8, stated):
    counts = recorded(chart(), 2048, to_camera=z8)
    toned = 1.3 * chart() / (chart() + 0.45)  # A camera's preview has a tone curve.
    path = makers.write_nef(tmp_path / "a.nef", counts, black=stated, preview=jpeg_of(toned))
    (note,) = dg.read(path).notes
    assert f"read as {stated}" in note
    assert "it is 2048" in note
    assert_neutral(path)
    assert_neutral(dng_of(path))


def test_without_a_preview_a_missing_black_level_is_warned_of(tmp_path):
    path = makers.write_nef(tmp_path / "a.nef", recorded(chart(), 2048), black=0)
    assert "pale and pink" in dg.read(path).notes[0]


def test_black_things_give_the_black_level_away(tmp_path):
    light = chart()
    light[180:, 300:] = 0
    for stated in (0, 3000):
        path = makers.write_nef(tmp_path / "a.nef", recorded(light, 2048), black=stated)
        assert "by the darkest pixels it is 2048" in dg.read(path).notes[0]


@pytest.mark.parametrize("black", [0, 1008])
@pytest.mark.parametrize("haze", [0.05, (0.2, 0.25, 0.35)])
def test_fog_is_no_wrong_black_level(tmp_path, z8, scene, black, haze):
    for light in (0.5 * chart() + haze, 0.5 * scene[:240, :360] + haze):
        counts, toned = recorded(light, black, to_camera=z8), 1.3 * light / (light + 0.45)
        path = makers.write_nef(tmp_path / "a.nef", counts, black=black, preview=jpeg_of(toned))
        assert dg.read(path).notes == ()


def test_nor_is_a_grey_wall_that_the_camera_has_balanced(tmp_path):
    wall = np.full((96, 96, 3), 0.2)
    counts = recorded(wall * makers.GAINS, 0, to_camera=np.eye(3))
    path = makers.write_nef(
        tmp_path / "a.nef", counts, black=0, preview=jpeg_of(wall), gains=[1] * 3
    )
    assert dg.read(path).notes == ()


def canon_file(path, black=2048, note=None, light=None, model="Canon EOS R6 Mark III"):
    light = np.pad(chart() if light is None else light, [(40, 0), (40, 0), (0, 0)])
    return makers.write_cr2(path, recorded(light, black), model, 40, note or {})


def colour_data(length, version, balance, black, white):
    values = np.full(length, 161)
    values[0] = version
    values[balance : balance + 4] = 2048, 1024, 1024, 1536
    values[black : black + 4], values[white] = 2048, makers.WHITE
    return {0x4001: (ifd.SHORT, values)}


@pytest.mark.parametrize(("length", "version"), [(3778, 0x41), (3778, 0x42), (4528, 0x40)])
def test_canons_newest_colour_data_is_read(tmp_path, length, version):
    path = canon_file(tmp_path / "a.cr2", note=colour_data(length, version, 0x69, 0x17F, 0x295))
    raw = dg.read(path).raw
    assert (raw.working.white, raw.balance.tolist()) == (makers.WHITE, [2, 1, 1.5])
    assert np.abs(raw.working.black - 2048).max() < 2
    assert np.abs(colours_of(path)[3] - GREYS).max() < 1.5


def test_a_real_cr3s_colour_data_is_read_as_exiftool_reads_it(data, exiftool):
    whole = (path := data / "raw-headers/exiftool_CanonRaw.cr3").read_bytes()
    stated, due = canon.statements(whole, exif_block.find(whole)[0]), exiftool("-j", path)
    red, green, _, blue = map(int, due["WB_RGGBLevelsAsShot"].split())
    assert stated.balance == pytest.approx([red / green, 1, blue / green])
    assert stated.black == np.mean([int(one) for one in due["PerChannelBlackLevel"].split()])
    assert (stated.white, stated.framing, stated.stops) == (due["SpecularWhiteLevel"], None, None)


def test_the_masked_border_mends_a_wrong_black_level(tmp_path):
    note = colour_data(3778, 0x41, 0x69, 0x17F, 0x295)
    photo = dg.read(canon_file(tmp_path / "a.cr2", black=512, note=note))
    assert "by the sensor's masked border it is 512" in photo.notes[0]
    assert_neutral(tmp_path / "a.cr2")


def test_canons_highlight_priority_is_made_up_for(tmp_path, exiftool):
    note = colour_data(4528, 0x40, 0x69, 0x17F, 0x295) | {0x4018: (ifd.LONG, [20, 0, 3, 1, 0])}
    path = canon_file(tmp_path / "a.cr2", note=note, light=chart() / 2)
    assert exiftool("-j", path)["HighlightTonePriority"] == "On"
    assert np.abs(colours_of(path)[3] - GREYS).max() < 1.5
    assert exiftool("-j", dng_of(path))["BaselineExposure"] == 1


def test_canons_aspect_ratio_is_a_crop_that_can_be_undone(tmp_path, exiftool):
    note = colour_data(4528, 0x40, 0x69, 0x17F, 0x295) | {0x9A: (ifd.LONG, [1, 240, 240, 60, 0])}
    path = str(canon_file(tmp_path / "a.cr2", note=note))
    assert exiftool("-j", path)["AspectRatio"] == "1:1"
    for name, *options in (["square.png"], ["whole.png", "--whole-frame"], ["a.dng"]):
        assert main(["run", path, "-o", str(tmp_path / name), "--method=gaussian", *options]) == 0
    square, whole = (dg.read(tmp_path / name).pixels for name in ("square.png", "whole.png"))
    assert whole.shape == (240, 360, 3)
    assert np.abs(square - whole[:, 60:300]).max() < 0.005
    edges = exiftool("-j", tmp_path / "a.dng")["DefaultUserCrop"].split()
    assert [float(edge) for edge in edges] == pytest.approx([0, 1 / 6, 1, 5 / 6], abs=1e-5)
    assert dg.read(tmp_path / "a.dng").size == (240, 360)


def test_an_unknown_camera_takes_its_previews_colours(tmp_path):
    counts, preview = recorded(chart(), 1008), jpeg_of(chart())
    path = makers.write_nef(tmp_path / "a.nef", counts, "NIKON Q 99", preview=preview)
    assert "fitted to its preview" in dg.read(path).notes[0]
    for one in (path, dng_of(path)):
        colours = colours_of(one)
        assert np.abs(colours * 122 / colours[3, 3] - PATCHES).max() < 5


def test_without_a_preview_it_takes_a_typical_cameras(tmp_path):
    path = makers.write_nef(tmp_path / "a.nef", recorded(chart(), 1008), "NIKON Q 99")
    assert "a typical camera's" in dg.read(path).notes[0]
    colourfulness = np.ptp(colours_of(path), axis=2).mean() / np.ptp(PATCHES, axis=2).mean()
    assert colourfulness == pytest.approx(1, abs=0.15)


def test_a_missing_white_balance_is_taken_from_the_preview(tmp_path, z8):
    counts = recorded(chart(), 1008, to_camera=z8)
    path = makers.write_nef(tmp_path / "a.nef", counts, preview=jpeg_of(chart()), gains=None)
    assert "that of its preview" in dg.read(path).notes[0]
    assert_neutral(path, within=3)


@pytest.mark.parametrize(("gains", "warnings"), [(makers.GAINS, 0), ((2.8, 1, 2.1), 1)])
def test_a_cast_that_the_look_hides_is_told_with_a_dng(tmp_path, z8, gains, warnings):
    counts = recorded(chart(), 1008, to_camera=z8)
    path = makers.write_nef(tmp_path / "a.nef", counts, preview=jpeg_of(chart()), gains=gains)
    notes = dg.write(tmp_path / "a.dng", dg.read(path))
    assert sum("colour cast" in note for note in notes) == warnings


def test_nikons_pixel_shift_is_balanced(tmp_path):
    assert_neutral(makers.write_nef(tmp_path / "a.nef", recorded(chart(32), 1008, "")))


@pytest.mark.parametrize("model", ["NIKON Z 8", "NIKON Z50_2"])
def test_nikons_high_efficiency_names_the_cause_and_the_way_out(tmp_path, capfd, model):
    coded = b"\xff\x10\xff\x50" + bytes(30_000)
    path = makers.write_nef(tmp_path / "a.nef", recorded(chart(), 1008), model, coded=coded)
    with pytest.raises(dg.PhotoError, match=r"a\.nef: .*High Efficiency.*DNG Converter.*Lossless"):
        dg.read(path)
    assert capfd.readouterr().err == ""


def test_so_does_sonys_newest_compression(tmp_path):
    path = makers.write_arw(tmp_path / "a.arw", recorded(chart(), 512), {}, compression=32766)
    with pytest.raises(dg.PhotoError, match=r"a\.arw: .*Sony's newest.*DNG Converter.*Lossless"):
        dg.read(path)


def test_sonys_shading_is_not_corrected_again(tmp_path):
    shading = {0x7031: (3, 257), 0x7032: (8, [11, *np.linspace(0, 85, 11) ** 2, *[0] * 5])}
    lens = shading | {0x7036: (3, 0), 0x7037: (8, [11, *[0] * 16])}
    path = makers.write_arw(tmp_path / "a.arw", recorded(np.full((240, 360, 3), 0.2), 512), lens)
    assert np.ptp(colours_of(dng_of(path))) < 1


@pytest.mark.parametrize("stops", [0, 1.5])
def test_a_dng_is_as_bright_in_an_editor_as_the_preview(tmp_path, z8, stops):
    counts = recorded(chart() / 2 / 2**stops, 1008, to_camera=z8)
    path = makers.write_nef(tmp_path / "a.nef", counts, preview=jpeg_of(chart()))
    for source in (path, dng_of(path)):  # A DNG of our DNG keeps it.
        dg.write(tmp_path / "b.dng", dg.read(source))
        with tifffile.TiffFile(tmp_path / "b.dng") as file:
            numerator, denominator = file.pages.first.tags["BaselineExposure"].value
        # An editor's curve doubles middle grey.
        assert numerator / denominator == pytest.approx(stops, abs=0.2)
        assert np.abs(colours_of(tmp_path / "b.dng") - colours_of(path)).max() < 0.1


@pytest.mark.parametrize(
    ("make", "model", "name"),
    [
        ("SONY", "ILCE-7RM3", "Sony ILCE-7RM3"),
        ("NIKON CORPORATION", "NIKON Z 6_2", "Nikon Z 6 2"),
        ("NIKON", "COOLPIX P950", "Nikon Coolpix P950"),
        ("FUJIFILM", "X-T5", "Fujifilm X-T5"),
        ("Canon", "Canon EOS R6m2", "Canon EOS R6 Mark II"),
        ("Canon", "Canon EOS M2", "Canon EOS M2"),
        ("Canon", "Canon EOS REBEL T2i", "Canon EOS 550D"),
        ("OLYMPUS CORPORATION", "E-M1MarkII", "Olympus E-M1 Mark II"),
        ("OM Digital Solutions", "OM-1MarkII", "OM Digital Solutions OM-1 Mark II"),
        ("RICOH IMAGING COMPANY, LTD.", "PENTAX K-1", "Pentax K-1"),
        ("Panasonic", "DC-S5M2", "Panasonic DC-S5M2"),
        ("Acme", "One", "Acme One"),
        ("", "", "Unknown camera"),
    ],
)
def test_cameras_are_named_as_adobe_names_them(make, model, name):
    assert adobe_names.unique_model(Camera(make, model)) == name


@pytest.mark.parametrize(
    "pattern", ["RRGG RRGG GGBB GGBB", "GGRR GGRR BBGG BBGG", "GBBG RGGR RGGR GBBG"]
)
def test_a_quad_bayer_mosaic_comes_out_right(tmp_path, pattern):
    behind_a_lens = gaussian_filter(chart(), (0.8, 0.8, 0))
    light = behind_a_lens[:239, :177]  # no whole number of repeats
    write_dng(tmp_path / "a.dng", light, pattern, curve=(1e-3, 1e-6))
    photo, truth = dg.read(tmp_path / "a.dng"), makers.to_encoded(light)
    result = dg.denoise(photo, look="plain")
    assert psnr(result.pixels, truth) > 30
    dg.write(tmp_path / "b.dng", result)
    assert np.abs(dg.read(tmp_path / "b.dng").pixels - result.pixels).mean() < 0.01
