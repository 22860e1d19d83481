"""Another program's result: laying it on the photo, scoring it, and the report."""

import base64
import io
import json
import random
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.raster import Samples
from denoise_gui.cli.main import main
from denoise_gui.comparison import scenes
from denoise_gui.comparison.blind import BlindTest
from denoise_gui.comparison.others.laying import AS_IT_IS, lay
from denoise_gui.metrics import psnr
from tools.systems import MARKUP


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def clean(scene):
    leaves = ndimage.gaussian_filter(scenes.dead_leaves(400)[:300], (1, 1, 0))
    return 0.6 * ndimage.gaussian_filter(scene, (1, 1, 0)) + 1.5 * (leaves - 0.35)


@pytest.fixture
def grainy(clean, rng):
    return (clean + rng.normal(0, 12 / 255, clean.shape)).astype("f4")


def write(name, pixels):
    dg.write(name, dg.Photo(np.ascontiguousarray(pixels, "f4"), depth=32))
    return Path(name)


def developed_otherwise(pixels):
    y, x = np.indices(pixels.shape[:2])
    shading = 1 + 0.3 * ((y - y.mean()) ** 2 + (x - x.mean()) ** 2)[..., None] / 250**2
    light = to_linear(pixels) @ [[1.1, -0.05, 0], [0.05, 1, 0.1], [0, -0.03, 0.8]] * shading
    return to_encoded(1.8 * light / (1 + light))


def straightened(pixels):
    y, x = np.indices(pixels.shape[:2]) - np.array([150, 200])[:, None, None]
    scale = 0.96 + 0.04 * (y * y + x * x) / 250**2
    places = [150 + y * scale, 200 + x * scale]
    return np.dstack([ndimage.map_coordinates(p, places) for p in np.moveaxis(pixels, 2, 0)])


BY_EDGES = {"mode": "reflect", "grid_mode": True}
CHANGES = {
    "as it is": (lambda pixels: pixels, np.inf),
    "placed at x 21, y 37": (lambda pixels: pixels[37:-60, 21:-100], np.inf),
    "turned by 270°": (np.rot90, np.inf),
    "matched in tone": (developed_otherwise, 44),
    "resized to 125%": (lambda pixels: ndimage.zoom(pixels[20:], (0.8, 0.8, 1), **BY_EDGES), 44),
    "rotated by 4.0°": (lambda p: ndimage.rotate(p, 4, reshape=False)[30:-30, 30:-30], 44),
    "warped": (lambda pixels: developed_otherwise(straightened(pixels)), 40),
}


@pytest.mark.parametrize("words", CHANGES)
def test_a_result_is_laid_on_the_photo_and_the_user_is_told(words, clean, grainy):
    change, least_db = CHANGES[words]
    laid = lay(write("a.tif", change(clean)), Samples(grainy))
    assert words in laid.remark
    assert ("tone" in laid.remark) == (words in ("matched in tone", "warped"))
    assert laid.covered.height * laid.covered.width > 0.45 * 300 * 400
    assert (
        psnr(laid.picture.pixels(laid.covered), clean[laid.covered.slices].clip(0, 1)) >= least_db
    )


def test_a_denoisers_own_faults_are_left_in(clean, rng):
    dark = clean / 4
    clipped = (dark + rng.normal(0, 0.2, dark.shape)).clip(0, 1).astype("f4")
    for theirs, ours in ((ndimage.gaussian_filter(clean, (5, 5, 0)), clean), (dark, clipped)):
        assert lay(write("a.tif", theirs), Samples(ours)).remark == AS_IT_IS


@pytest.mark.parametrize("size", [(300, 400), (200, 250), (5, 5)])
def test_another_photo_is_refused(size, grainy, rng):
    other = ndimage.gaussian_filter(rng.random((*size, 3)), (3, 3, 0))
    with pytest.raises(dg.PhotoError, match=r"a\.tif: it was not found to show this photo"):
        lay(write("a.tif", other), Samples(grainy))


def compare(capsys, *arguments, status=0):
    assert main(["compare", *map(str, arguments), "--method", "median", "--json"]) == status
    printed = capsys.readouterr()
    return {row["method"]: row for row in json.loads(printed.out)}, printed.err


def test_every_row_is_scored_over_what_all_results_cover(capsys, clean, grainy):
    theirs = ndimage.gaussian_filter(grainy, (1, 1, 0))
    pair = write("noisy.tif", grainy), "--reference", write("clean.tif", clean)
    results = "--result", write("whole.tif", theirs), "--result", write("crop.tif", theirs[40:, 8:])
    rows, said = compare(capsys, *pair, *results)
    assert list(rows) == ["original", "median", "whole.tif", "crop.tif"]
    for name, pixels in (("original", grainy), ("whole.tif", theirs), ("crop.tif", theirs)):
        assert rows[name]["psnr"] == pytest.approx(psnr(pixels[40:, 8:], clean[40:, 8:]), abs=1e-4)
        assert rows[name]["area"] == [8, 40, 392, 260]
    assert rows["crop.tif"]["ssimulacra2"] > rows["original"]["ssimulacra2"]
    assert rows["crop.tif"]["seconds"] is None
    assert "crop.tif: It was placed at x 8, y 40." in said
    assert "whole.tif" not in said
    assert compare(capsys, pair[0], *results[:2])[0]["whole.tif"]["noise_left"] < 6


def test_a_folder_of_pairs_takes_a_folder_of_results(capsys, clean, grainy):
    for folder in ("pairs", "theirs"):
        Path(folder).mkdir()
    for index, name in enumerate(("a", "a_1", "b")):
        part = np.s_[:96, 96 * index : 96 * index + 96]
        write(f"pairs/{name}_noisy.tif", grainy[part])
        write(f"pairs/{name}_clean.tif", clean[part])
        if name != "b":
            write(f"theirs/{name}_noisy-DxO.tif", (clean[part] + grainy[part]) / 2)
    rows, said = compare(capsys, "pairs", "--result", "theirs", status=1)
    assert rows["theirs"]["psnr"] == pytest.approx(rows["original"]["psnr"] + 6.02, abs=0.1)
    assert len(rows["theirs"]["files"]) == 2
    assert "b_noisy.tif: theirs holds no result" in said
    assert main(["compare", "pairs", "--result", "pairs/a_clean.tif"]) == 2


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + " "


def test_the_report_holds_everything_and_names_its_photos(capsys, clean, grainy):
    levels = np.rint(grainy.clip(0, 1) * 255).astype("u1")
    dg.write(noisy := f"{MARKUP}夜.png", dg.Photo(levels, depth=8))
    options = (
        "--result",
        write(f"{MARKUP}x.tif", clean[8:]),
        "--set",
        "radius=2",
        "--report",
        "r.html",
    )
    rows, _ = compare(capsys, noisy, "--reference", write(f"{MARKUP}ref.tif", clean), *options)
    page = Page(Path("r.html").read_text("utf-8"))
    for text in (noisy, f"{MARKUP}ref.tif", f"{MARKUP}x.tif", "method=median", "radius=2", "MTF50"):
        assert text in page.text
    assert f"{rows['median']['psnr']:.2f} {rows['median']['ssimulacra2']:.1f}" in page.text
    assert not {"i", "script", "link"} & {tag for tag, _ in page.tags}
    images = [(tag["alt"], tag["src"]) for name, tag in page.tags if name == "img"]
    assert all(source.startswith("data:image/png") for _, source in images)
    first = next(source for alt, source in images if alt == "Original").partition(",")[2]
    assert "Crop 1, at 200%, from x 104, y 58" in page.text
    assert np.array_equal(Image.open(io.BytesIO(base64.b64decode(first))), levels[58:250, 104:296])


def test_a_blind_test_hides_the_names_and_counts_the_panes_not_the_places():
    test, titles, firsts = BlindTest(3, random.Random(1)), ["x", "y", "z"], set()
    for _ in range(20):
        assert test.captions(titles) == ["A", "B", "C"]
        firsts.add(test.order[0])
        place = test.order.index(2)
        test.pick(place)
        test.pick((place + 1) % 3)
        assert test.captions(titles)[place].endswith(": z")
        test.shuffle()
    assert (test.picks, firsts) == ([0, 0, 20], {0, 1, 2})
