import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.threads import Cancelled
from denoise_gui.batches import batch, destinations
from denoise_gui.cli.main import main
from denoise_gui.noise.sources import subject
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.chosen import Settings
from tools.systems import MARKUP

QUICK = ["--method", "gaussian"]


@pytest.fixture
def folder(tmp_path, noisy):
    (tmp_path / "in").mkdir()
    for name in ("a é.png", "b 写真.jpg", f"c {MARKUP}&.tif"):
        dg.write(tmp_path / "in" / name, dg.Photo(noisy[:32, :32], depth=8))
    return tmp_path / "in"


def batch_of(tasks, clash=destinations.REFUSE):
    places = destinations.Destinations(batch.originals_of(tasks), clash)
    return batch.Batch(tasks, Encoding(), places)


def tasks_of(folder):
    return [
        batch.Task(one, folder.parent / "out" / one.name, Settings("median"))
        for one in sorted(folder.iterdir())
    ]


def test_the_report_bad_files_and_carrying_on(folder, capsys):
    (folder / "b bad.png").write_bytes(b"")
    command = ["run", str(folder), "-o", str(folder.parent / "out"), "--json", *QUICK]
    command += ["--format", "webp", "--name", "{number}-{name}"]
    assert main(command) == 1
    report = json.loads(capsys.readouterr().out)
    assert [one["status"] for one in report["files"]] == ["written", "failed", "written", "written"]
    assert "b bad.png: the file is empty" in report["files"][1]["error"]
    (folder.parent / "out/0003-b 写真.webp").unlink()
    assert main([*command, "--skip-existing"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["written"], report["skipped"], report["failed"]) == (1, 2, 1)
    assert main([*command, "--name", "../{name}"]) == 2


@pytest.mark.parametrize("clash", [destinations.NUMBER, destinations.REPLACE, destinations.SKIP])
def test_no_rule_replaces_an_original_or_another_result(folder, clash):
    tasks, before = tasks_of(folder), {one: one.read_bytes() for one in folder.iterdir()}
    tasks[0].target, tasks[2].target = tasks[1].source, tasks[1].target
    batch_of(tasks, clash).run(lambda _: None)
    assert all(path.read_bytes() == data for path, data in before.items())
    if clash == destinations.NUMBER:
        assert [task.target.name for task in tasks] == [
            "b 写真-2.jpg",
            "b 写真.jpg",
            "b 写真-2.jpg",
        ]
        assert all(task.status == "written" for task in tasks)
    else:
        assert [task.status for task in tasks] == ["failed", "written", "failed"]


def test_reading_and_writing_overlap_the_denoising(folder, monkeypatch):
    """The second photo's denoising waits for both, so that taking turns would never end."""
    meeting, tasks = threading.Barrier(3, timeout=60), tasks_of(folder)

    def meets(owner, name, wanted):
        real = getattr(owner, name)

        def call(first, *rest, **named):
            if getattr(first, "source", getattr(first, "path", first)) == wanted:
                meeting.wait()
            return real(first, *rest, **named)

        monkeypatch.setattr(owner, name, call)

    meets(batch.Output, "save", tasks[0].target)
    meets(batch, "Measured", tasks[1].source)
    meets(batch, "read", tasks[2].source)
    batch_of(tasks).run(lambda _: None)
    assert [task.status for task in tasks] == ["written"] * 3


def test_cancelling_in_mid_write_leaves_nothing(folder):
    cancel, tasks = threading.Event(), tasks_of(folder)[:1]
    with pytest.raises(Cancelled):
        batch_of(tasks).run(lambda task: task.status == "saving" and cancel.set(), cancel)
    assert not list((folder.parent / "out").iterdir())


# Other systems have no nameless files, so there a hard kill leaves a .part file.
@pytest.mark.parametrize(
    "number", ["SIGINT", "SIGTERM", pytest.param("SIGKILL", marks=pytest.mark.only_on("linux"))]
)
def test_a_signal_in_mid_write_leaves_nothing(folder, number):
    script = f"""
import os, signal, sys, time
from denoise_gui.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
os.fsync = lambda _: (signal.raise_signal(signal.{number}), time.sleep(1))
sys.exit(main(sys.argv[1:]))"""
    out = folder.parent / "out"
    done = subprocess.run(
        [sys.executable, "-c", script, "run", folder / "a é.png", "-o", f"{out}/", *QUICK],
        capture_output=True,
    )
    assert done.returncode == (-signal.SIGKILL if number == "SIGKILL" else 130)
    assert b"Traceback" not in done.stderr
    if number == "SIGKILL":
        try:
            os.close(os.open(out, os.O_TMPFILE | os.O_RDWR))
        except OSError:
            pytest.skip("this file system has no nameless files")
    assert not list(out.iterdir())


def test_a_folder_that_cannot_be_written(folder, capsys, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("denoise_gui._base.files._create", refuse)  # Permissions do not stop root.
    assert main(["run", str(folder), "-o", str(folder.parent), *QUICK]) == 1
    assert capsys.readouterr().err.count(": Permission denied.") == 3


def test_each_photo_is_measured_by_itself(tmp_path, scene, noisy):
    for name, pixels in (("a.tif", noisy), ("b.tif", scene)):
        dg.write(tmp_path / name, dg.Photo(pixels, depth=32))
    assert main(["run", str(tmp_path), "-o", str(tmp_path / "out"), *QUICK]) == 0
    assert np.array_equal(dg.read(tmp_path / "out/b.tif").pixels, dg.denoise(scene, "gaussian"))


def test_a_doubtful_reading_is_reported(folder, capsys, monkeypatch):
    command = [
        "run",
        str(folder / "a é.png"),
        "-o",
        f"{folder.parent}/out/",
        "--json",
        "--overwrite",
    ]
    real = subject.estimate
    for doubt, options, told in (
        (0, [], False),
        (2, [], True),
        (2, ["--set", "strength=0"], False),
    ):
        monkeypatch.setattr(subject, "estimate", lambda *a, d=doubt: replace(real(*a), doubt=d))
        assert main(command + options) == 0
        notes = json.loads(capsys.readouterr().out)["files"][0]["notes"]
        assert any("hard to tell" in note for note in notes) == told


@pytest.fixture
def archive(tmp_path, noisy):
    for name in (
        "a.jpg",
        "2020/a.jpg",
        "2020/[1] x/a.png",
        "2020/[1] x/a.jpg",
        ".trash/a.jpg",
        "@eaDir/a.jpg",
    ):
        (path := tmp_path / "all" / name).parent.mkdir(exist_ok=True, parents=True)
        dg.write(path, dg.Photo(noisy[:16, :16], depth=8))
        os.utime(path, (1e9, 1e9))
    return tmp_path / "all"


def files_in(folder):
    return sorted(one.relative_to(folder).as_posix() for one in folder.rglob("*") if one.is_file())


def test_a_tree_is_mirrored_with_its_dates_and_pairs_do_not_collide(archive, capsys):
    (archive / "2020/loop").symlink_to(archive)
    out = archive / "done"
    command = ["run", str(archive), "-o", str(out), "--recursive", "--format", "jpg", *QUICK]
    for options, written in ((["--keep-dates"], 4), (["--skip-existing"], 0)):
        assert main([*command, *options, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["written"] == written
        assert files_in(out) == ["2020/[1] x/a-png.jpg", "2020/[1] x/a.jpg", "2020/a.jpg", "a.jpg"]
    assert {(out / name).stat().st_mtime for name in files_in(out)} == {1e9}


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("2020/[1] x/*.png", ["a.png"]),
        ("2020/*/?.[jp][pn]g", None),
        ("202?", ["a.jpg"]),
        ("*.gif", []),
    ],
)
def test_wildcards_that_the_shell_left(archive, pattern, names, capsys):
    out = archive.parent / "out"
    status = main(["run", str(archive / pattern), "-o", f"{out}/", *QUICK])
    assert files_in(out) == (["a.jpg", "a.png"] if names is None else names)
    assert (status, "No such file" in capsys.readouterr().err) == (int(names == []), names == [])
