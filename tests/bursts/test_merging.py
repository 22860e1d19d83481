import errno
import io
import json
import threading
import tracemalloc

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui._base.threads import Cancelled
from denoise_gui.bursts import spool
from denoise_gui.bursts.merging import Burst
from denoise_gui.bursts.weighing.weighed import Moving
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.metrics import psnr
from denoise_gui.photo.model import PhotoError
from tools.synthetic.burst import hand_held, moved, with_a_passer_by, with_ripples
from tools.synthetic.lens import pebbles
from tools.synthetic.raw import BAYER, BLACK, WHITE, X_TRANS, write_dng

INNER = np.s_[16:-16, 16:-16]


@pytest.fixture(scope="module")
def frames(scene):
    return hand_held(scene, 6, np.random.default_rng(1))


@pytest.fixture
def shoot(tmp_path, rng):
    def write(frames, sigma=20, suffix=".tif", depth=32):
        paths = [tmp_path / f"{index}{suffix}" for index in range(len(frames))]
        for path, frame in zip(paths, frames, strict=True):
            dg.write(path, dg.Photo(frame + rng.normal(0, sigma / 255, frame.shape), depth=depth))
        return paths

    return write


def gain_in(paths, truth, where=INNER):
    one, merged = dg.read(paths[0]), Burst(paths).merged(paths[0]).photo
    scores = [psnr(dg.denoise(x, look="plain").pixels[where], truth[where]) for x in (one, merged)]
    return scores[1] - scores[0]


def test_six_frames_beat_one_and_know_their_noise(frames, shoot):
    paths = shoot(frames)
    assert gain_in(paths, frames[0]) > 3
    merged = Burst(paths).merged(paths[0])
    true = 255 * np.std((merged.photo.pixels - frames[0])[INNER])
    assert merged.photo.known_noise.model.sigma == pytest.approx(true, rel=0.15)
    assert sum(one.share for one in merged.frames) == pytest.approx(1, abs=1e-3)
    assert min(one.share for one in merged.frames) > 0.13


@pytest.mark.parametrize(("pattern", "least"), [(BAYER[1], 1.8), (X_TRANS, 1), ("mono", 3.3)])
def test_raw_frames_merge_into_a_raw_photo(frames, tmp_path, pattern, least):
    """The scene's pure colours meet at sharp edges, which is the worst case for a mosaic."""
    paths = [tmp_path / f"{index}.dng" for index in range(len(frames))]
    for seed, (path, frame) in enumerate(zip(paths, frames, strict=True)):
        write_dng(path, to_linear(frame.clip(0, 1)), pattern, (4e-3, 3e-5), seed=seed)
    write_dng(
        tmp_path / "clean.dng", to_linear(frames[0]), "mono" if pattern == "mono" else "linear"
    )
    truth = dg.denoise(dg.read(tmp_path / "clean.dng"), strength=0, look="plain").pixels
    assert gain_in(paths, truth) > least
    assert main(["stack", *map(str, paths[:2]), "-o", f"{tmp_path}/out/"]) == 0
    (written,) = (tmp_path / "out").iterdir()
    assert written.name.endswith("-merged.dng")
    assert dg.read(written).raw


def test_raw_frames_from_a_tripod_are_their_plain_mean(scene, tmp_path):
    paths, light = [tmp_path / f"{index}.dng" for index in range(4)], to_linear(scene)
    counts = [write_dng(one, light, curve=(1e-3, 1e-6), seed=n) for n, one in enumerate(paths)]
    photo = Burst(paths).merged(paths[0]).photo
    noise = Measured(photo).noise()
    assert np.median(noise.map.sigmas) == pytest.approx(noise.sigma, rel=0.1)
    recording, mean = photo.raw.whole, np.mean(counts, 0)
    unit = (recording.counts - recording.black[0]) / (recording.white - recording.black[0])
    merged = BLACK + unit * (WHITE - BLACK)
    assert np.std((merged - mean)[INNER]) < 0.3 * np.std(counts[0] - mean)


def test_what_moved_leaves_no_ghost(frames, shoot):
    crossed, path = with_a_passer_by(frames, (0.7, 0.3, 0.3), 40)
    paths = shoot(crossed)
    assert gain_in(paths, crossed[0], path) > 0
    own = np.any(crossed[0] != frames[0], axis=2)
    assert gain_in(paths, crossed[0], own) > -0.5


def plain_merge(paths, moving=Moving.AUTO):
    return Burst(paths).merged(paths[0], moving).photo.pixels


def with_flaws(frame):
    """A trail and a cosmic ray; and where they are."""
    y, x = np.indices(frame.shape[:2])
    added = 0.4 * np.exp(-0.5 * ((y - 40 - 0.1 * x) / 1.2) ** 2)
    added[250:252, 101] = 0.8
    return frame + added[..., None], (added > 0.2) & (x > 20) & (x < 380)


@pytest.mark.parametrize(
    ("moving", "of_the_flaws", "of_the_subject"),
    [(Moving.AUTO, 0, 1), (Moving.KEEP, 1, 1), (Moving.REMOVE, 0, 0)],
)
def test_what_only_the_reference_shows_stays_or_goes_as_chosen(
    frames, shoot, moving, of_the_flaws, of_the_subject
):
    crossed, _ = with_a_passer_by(frames, (0.7, 0.3, 0.3), 40)
    subject = np.any(crossed[0] != frames[0], axis=2)
    crossed[0], flaws = with_flaws(crossed[0])
    left = plain_merge(shoot(crossed, 8), moving) - frames[0]
    for where, wanted in ((flaws, of_the_flaws), (subject, of_the_subject)):
        shown = (crossed[0] - frames[0])[where]
        assert np.sum(left[where] * shown) / np.sum(shown**2) == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize(("size", "contrast"), [((36, 10), 0.3), ((8, 12), -0.3), ((90, 40), 0.04)])
def test_a_small_or_a_faint_subject_stays_whole(shoot, size, contrast):
    frames = [np.full((200, 300, 3), 0.45) for _ in range(6)]
    for index, frame in enumerate(frames):
        frame[50 : 50 + size[0], 20 + 45 * index :][:, : size[1]] += contrast
    merged = plain_merge(shoot(frames, 8))
    assert merged[50 : 50 + size[0], 20 : 20 + size[1]].mean() == pytest.approx(
        0.45 + contrast, abs=abs(contrast) / 10
    )


@pytest.mark.parametrize("count", [30, 150])
def test_the_references_own_blotches_are_outvoted(shoot, rng, count):
    def blotches():
        spots = np.zeros((300, 400))
        spots[*rng.integers(10, (290, 390), (count, 2)).T] = 1
        return ndimage.gaussian_filter(spots, 2)[..., None] * 2 * np.pi * 2**2

    frames = [0.5 - 0.07 * blotches() * np.ones(3) for _ in range(8)]
    merged = plain_merge(shoot(frames, 6))
    smudges = ndimage.label(ndimage.gaussian_filter(merged.mean(axis=2), 1) < 0.5 - 0.03)[1]
    assert smudges <= count / 20


@pytest.mark.parametrize("pixels", [0.4, 1.5])
def test_rippling_water_is_no_worse_than_in_one_frame(shoot, rng, pixels):
    scene = pebbles(200, 260).astype("f4") ** (1 / 2.2)
    rippled, water = with_ripples(hand_held(scene, 6, rng), rng, pixels)
    assert gain_in(shoot(rippled, 15), rippled[0], water) > -0.1


def test_the_pages_of_a_stack_are_merged(frames, tmp_path, rng, capsys):
    pages = np.array(frames)[..., 1] + rng.normal(0, 0.05, (6, 300, 400))
    both = np.stack([pages, 1 - pages], axis=1).astype("f4")
    tifffile.imwrite(tmp_path / "series.tif", both, imagej=True, metadata={"axes": "TCYX"})
    assert (
        main(
            [
                "stack",
                str(tmp_path / "series.tif"),
                "-o",
                str(tmp_path / "out.tif"),
                "--set",
                "strength=0",
                "--json",
                "--reference",
                str(tmp_path / "series.tif"),
            ]
        )
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert [frame["page"] for frame in report["frames"]] == [1, 3, 5, 7, 9, 11]
    assert "Of the 12 pages of series.tif, the 6 of its first" in report["files"][0]["notes"][0]
    assert np.std((tifffile.imread(tmp_path / "out.tif") - frames[0][..., 1])[INNER]) < 0.025


@pytest.mark.parametrize(("orientation", "is_true"), [(6, False), (3, False), (8, True), (3, True)])
def test_orientation_tags_do_not_matter(frames, shoot, exiftool, orientation, is_true):
    turned = np.rot90(frames[2], {3: 2, 8: -1}[orientation]) if is_true else frames[2]
    paths = shoot([frames[0], frames[1], turned], 10, ".jpg", 8)
    exiftool("-overwrite_original", f"-Orientation#={orientation}", str(paths[2]))
    for reference in (paths[0], paths[2]):
        merged = Burst(paths).merged(reference)
        assert min(frame.share for frame in merged.frames) > 0.25
        assert psnr(merged.photo.pixels, dg.read(reference).pixels) > 25


def test_a_full_disk_is_explained(frames, shoot, monkeypatch, tmp_path):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool, "_temporary_file", lambda: (Full(), tmp_path))
    with pytest.raises(PhotoError, match=r"wait in a file in .*: No space left"):
        Burst(shoot(frames[:2])).merged()


def test_the_sharpest_is_the_reference_and_a_stray_is_named(frames, shoot, rng):
    soft = [ndimage.gaussian_filter(one, (0.9, 0.9, 0)) for one in frames]
    stray = ndimage.gaussian_filter(rng.random(frames[0].shape), (1, 1, 0)) * 3 - 1
    paths = shoot([soft[0], stray.clip(0, 1), soft[1], frames[2], soft[3]], sigma=6)
    merged = Burst(paths).merged()
    assert merged.reference.path == paths[3]
    assert [one.source.path for one in merged.frames if one.left_out] == [paths[1]]
    assert "1.tif is left out" in merged.photo.notes[-1]


def test_exposure_is_evened_out(frames, shoot):
    paths = shoot([one * gain for one, gain in zip(frames[:3], (1, 0.8, 0.85), strict=True)], 8)
    merged = Burst(paths).merged(paths[0])
    assert merged.photo.pixels.mean() == pytest.approx(frames[0].mean(), rel=0.005)
    assert min(one.share for one in merged.frames) > 0.2


def test_stars_keep_their_width(shoot, rng):
    sky = np.zeros((240, 300), np.float32)
    sky[*rng.integers(20, (220, 280), (40, 2)).T] = rng.uniform(0.5, 5, 40)
    sky = ndimage.gaussian_filter(sky, 1.3) + 0.1
    paths = shoot([sky] + [moved(sky, rng.uniform(-15, 15, 2), 0.5) for _ in range(4)], sigma=5)
    merged = Burst(paths).merged(paths[0]).photo.pixels
    assert np.std((merged - sky)[INNER]) < 0.55 * 5 / 255
    peaks = sky > 0.3
    assert merged[peaks].mean() == pytest.approx(sky[peaks].mean(), rel=0.02)


def test_one_frame_gives_what_run_gives(frames, shoot, tmp_path):
    (path,) = shoot(frames[:1])
    for command in ("run", "stack"):
        assert main([command, str(path), "-o", str(tmp_path / f"{command}.tif")]) == 0
    assert np.array_equal(*(dg.read(tmp_path / f"{one}.tif").pixels for one in ("run", "stack")))


@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 40), (17, 9, 3), (60, 61)])
@pytest.mark.parametrize("sigma", [0, 10])
def test_tiny_and_blank_frames_do_no_harm(shoot, shape, sigma):
    paths = shoot([np.full(shape, 0.5)] * 3, sigma)
    result = dg.denoise(Burst(paths).merged().photo).pixels
    assert result.shape == shape
    assert np.abs(result - 0.5).max() <= 4 * sigma / 255 + 1e-5


def test_the_command_reports_shares_and_writes_16_bits_with_the_tags(
    frames, shoot, tmp_path, capsys, exiftool
):
    paths = shoot(frames[:3], 10, ".jpg", 8)
    exiftool("-overwrite_original", "-Artist=Second", str(paths[1]))
    arguments = ["stack", *map(str, paths), "-o", f"{tmp_path}/out/", "--reference", str(paths[1])]
    assert main([*arguments, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["reference"] == str(paths[1])
    assert [round(one["share"], 1) for one in report["frames"]] == [0.3, 0.4, 0.3]
    assert dg.read(written := tmp_path / "out/1-merged.tif").depth == 16
    assert exiftool("-j", "-Artist", str(written))["Artist"] == "Second"


def test_the_command_refuses_mixed_sizes_and_spares_every_frame(frames, shoot, tmp_path, capsys):
    paths = shoot([frames[0], frames[1], frames[2][:200]])
    assert main(["stack", *map(str, paths), "-o", str(tmp_path / "out.tif")]) == 1
    assert "2.tif: it is 400 × 200 pixels, but 0.tif is 400 × 300" in capsys.readouterr().err
    before = paths[1].read_bytes()
    assert main(["stack", *map(str, paths[:2]), "-o", str(paths[1]), "--overwrite"]) == 1
    assert paths[1].read_bytes() == before


def test_it_can_be_cancelled(frames, shoot):
    cancel, shares = threading.Event(), []
    with pytest.raises(Cancelled):
        Burst(
            shoot(frames), on_progress=lambda x: (shares.append(x), cancel.set()), cancel=cancel
        ).merged()
    assert len(shares) == 1


def test_no_frame_is_kept(frames, shoot):
    def peak(paths):
        tracemalloc.start()
        Burst(paths).merged(paths[0])
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    paths = shoot(frames * 3)
    peak(paths[:2])
    assert peak(paths) < peak(paths[:4]) + 3 * frames[0].nbytes
