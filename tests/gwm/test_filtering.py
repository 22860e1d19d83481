import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.gwm import filtering, kernels
from denoise_gui.gwm.target import Target
from denoise_gui.noise.simulating.simple_noise import add_impulses

LAPLACIAN = [[0, -1, 0], [-1, 4, -1], [0, -1, 0]]


def by_the_equations(window, weights, gain, total, epsilon):
    mean, median = window.mean(), np.median(window)
    offset = mean if abs(mean - median) < epsilon / 255 else median
    repeated = np.repeat((np.sign(weights) * (window - offset)).ravel(), np.abs(weights).ravel())
    return gain * np.sort(repeated)[len(repeated) // 2] + total * offset


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (3, 3), (5, 3), (7, 7)])
def test_the_kernel_equals_the_equations(rng, shape):
    planes, weights = rng.random((2, 9, 12), "f4"), rng.integers(-4, 5, shape)
    weights.flat[0] = -3
    windows = np.lib.stride_tricks.sliding_window_view(planes, shape, (1, 2))
    expected = [by_the_equations(one, weights, 2.5, 0.7, 15) for one in windows.reshape(-1, *shape)]
    found = filtering.general_weighted_median(planes, weights / 8, 2.5, 0.7, 15)
    assert found.ravel() == pytest.approx(expected, abs=1e-5)


def test_the_filter_picks_samples_as_often_as_reported(rng):
    design, plane = dg.gwm.design("low-pass:0.15"), rng.random((1, 400, 400), "f4")
    picked = filtering.general_weighted_median(plane, np.abs(design.weights), 1, 1)[0]
    windows = np.lib.stride_tricks.sliding_window_view(plane[0], (5, 5))
    frequencies = (windows == picked[..., None, None]).mean(axis=(0, 1))
    assert frequencies == pytest.approx(design.probabilities, abs=0.003)


@pytest.mark.parametrize("radius", [1, 2, 3])
def test_plain_and_centre_weighted_medians(noisy, radius):
    pixels, side = noisy[:30, :41], 2 * radius + 1
    expected = ndimage.median_filter(pixels, (side, side, 1))
    assert np.array_equal(dg.denoise(pixels, "gwm", kernel="box", radius=radius), expected)
    grey = pixels[..., 0]
    expected = ndimage.generic_filter(grey, lambda x: np.median([*x, *[x[len(x) // 2]] * 4]), side)
    assert np.array_equal(
        dg.denoise(grey, "gwm", kernel="centre-weighted:5", radius=radius), expected
    )


def test_linear_is_the_kernel_and_signed_results_stay_signed(scene, tmp_path):
    grey = scene[..., 1]
    expected = ndimage.correlate(grey, np.array([[-1.0, 0, 1]]))
    assert dg.denoise(grey, "linear", kernel=[-1, 0, 1], radius=1) == pytest.approx(
        expected, abs=1e-6
    )
    assert np.median(
        dg.denoise((grey * 255).astype("u1"), "linear", kernel="sobel")
    ) == pytest.approx(128, abs=1)
    dg.write(tmp_path / "a.tif", dg.Photo(grey, depth=32))
    for name, middle in (("b.tif", 0), ("b.png", 0.5)):
        main(
            [
                "run",
                str(tmp_path / "a.tif"),
                "-o",
                str(tmp_path / name),
                "--method",
                "gwm",
                "--preset",
                "paper",
            ]
        )
        assert np.median(dg.read(tmp_path / name).pixels) == pytest.approx(middle, abs=0.01)


def test_impulses_hurt_the_median_laplacian_less(scene, rng):
    clean = scene[..., 1]
    noisy, wanted = (
        add_impulses(clean, 0.05, "random", rng),
        dg.denoise(clean, "linear", preset="paper"),
    )
    linear, median = (
        np.std(dg.denoise(noisy, name, preset="paper") - wanted) for name in ("linear", "gwm")
    )
    assert median < linear / 2


def test_the_gain_settles_where_eq_21_is_still_and_near_least_squares():
    picture, design = filtering.typical_picture(), dg.gwm.design("laplacian")
    median = filtering.general_weighted_median(picture, design.weights, 1, 0).ravel()
    linear = ndimage.correlate(picture[0], design.kernel)[2:-2, 2:-2].ravel()
    gain = filtering.fit_gain(picture, design.kernel, design.weights)
    assert gain == pytest.approx(np.sign(median) @ linear / np.abs(median).sum(), rel=0.03)
    assert gain == pytest.approx(median @ linear / (median @ median), rel=0.25)


def test_the_measured_response_follows_the_kernel():
    design = dg.gwm.design("gaussian")
    linear, median = filtering.frequency_responses(design.kernel, design.weights, 1)
    assert linear == pytest.approx(
        np.fft.fftshift(np.abs(np.fft.fft2(design.kernel, (32, 32)))), abs=1e-4
    )
    assert np.abs(median - linear).mean() < 0.03


@pytest.mark.parametrize(
    "text",
    [
        "0 -1 0\n-1  4 -1\n0 -1 0",
        "0\t−1\t0\r\n−1\t4,0\t−1\r\n0\t−1\t0\r\n",
        "sep=;\n;;;\n;0;-1,0;0;\n;-1;4;-1;\n;0;-1;0;\n",
        '"0","-1,0","0"\n"-1","8/2","-1"\n"0","-1","0"',
        "[[0, -1, 0], [-1, 4e0, -1], [0, -1, 0]]",
        "0,0 -1,0 0,0\n-1,0 4,0 -1,0\n0,0 -1,0 0,0",
        "0,-1,0\n-1,４,-1\n0,-1,0",
        "Laplacian, 3 x 3;;\n;;\nA;B;C\n0;-1;0\n-1;4;-1\n0;-1;0",
        "Kernel 1,,\n0,-1,0\n-1,4,-1\n0,-1,0",
        "0 -1 0 / -1 4 -1 / 0 -1 0",
    ],
)
def test_kernels_as_people_write_them(text):
    assert kernels.parse(text).tolist() == LAPLACIAN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0 0", "all zeros"), ("1 2 3\n1 2\n1 2 3", "row 2 has 2"), ("1 2\n3 4", "must be odd"),
        ("1 x 3", "“x” in row 1"), ("", "row or a grid"), ("1;1,000;1", "two ways"),
        ("1,,1", "empty cell"), ("1 nan 1", "not a number"), ("1 " * 51, "at most 49"),
    ],
)  # fmt: skip
def test_bad_kernels_are_explained(tmp_path, capsys, text, cause):
    (tmp_path / "k.csv").write_text(text, "utf-16")
    assert main(["design-gwm", str(tmp_path / "k.csv")]) == 1
    message = capsys.readouterr().err
    assert "k.csv" in message
    assert cause in message


def test_a_design_goes_from_the_command_line_to_a_filter(tmp_path, capsys, noisy):
    assert (
        main(["design-gwm", "laplacian", "--size", "3", "-o", str(tmp_path / "d.json"), "--json"])
        == 0
    )
    printed, design = json.loads(capsys.readouterr().out), dg.gwm.design(LAPLACIAN)
    assert (printed["weights"], printed["mse"]) == (design.weights.tolist(), design.mse)
    by_file, by_object = (
        dg.denoise(noisy, "gwm", kernel=one) for one in (tmp_path / "d.json", design)
    )
    assert np.array_equal(by_file, by_object)
    for wrong in (["nope"], ["laplacian", "--size", "4"], ["low-pass:9"]):
        assert main(["design-gwm", *wrong]) == 2


def test_a_stored_design_of_version_1_opens():
    found = Target.of(Path(__file__).parents[1] / "stored/design-1.json")
    assert found == Target("Kanten <b>", ((-1, 2, -1),), ((-0.25, 0.375, -0.25),), 3.5)
