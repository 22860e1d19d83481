"""What Windows does otherwise: pipes, names, and files that are open."""

import os
import stat
import subprocess
import sys
import threading
from pathlib import PureWindowsPath
from unittest.mock import Mock

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.file_names import fault_on_windows
from denoise_gui.cli.main import main

only_on_windows = pytest.mark.only_on("win32")
COMMAND = [sys.executable, "-c", "from denoise_gui.cli.main import main; raise SystemExit(main())"]
BLACK, WHITE = dg.Photo(np.zeros((8, 8))), dg.Photo(np.ones((8, 8)))


@pytest.fixture
def photo(tmp_path):
    dg.write(tmp_path / "写真 é.png", BLACK)
    return tmp_path / "写真 é.png"


def test_a_script_gets_a_files_name_whole(photo, tmp_path):
    arguments = ["run", str(photo), "-o", f"{tmp_path}/out/", "--method", "median"]
    arguments += ["--set", "strength=0"]
    done = subprocess.run(COMMAND + arguments, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.stdout.decode().strip() == str(tmp_path / "out" / photo.name)


def test_a_closed_pipe_is_no_fault():
    reading, writing = os.pipe()
    os.close(reading)
    streams = {"stdin": subprocess.DEVNULL, "stdout": writing, "stderr": subprocess.PIPE}
    done = subprocess.run([*COMMAND, "methods"], **streams)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("what?.jpg", "allow ?"),
        ("C:/a/12:30.jpg", "allow :"),
        ("a|b/c.jpg", "allow |"),
        ("a\tb.jpg", "control character"),
        ("out/nul.jpg", "NUL for a device"),
        ("COM1 .tar.png", "COM1 for a device"),
        ("shoot./a.jpg", "to end in"),
    ],
)
def test_forbidden_names_are_explained(name, cause):
    assert cause in fault_on_windows(PureWindowsPath(name))


@pytest.mark.parametrize(
    "name",
    ["C:/a/b.jpg", "C:b.jpg", "//nas/photos/a.jpg", "//?/C:/a.jpg", "../null.jpg", "com10.png"],
)
def test_ordinary_names_pass(name):
    assert not fault_on_windows(PureWindowsPath(name))


@only_on_windows
@pytest.mark.parametrize(
    "output", [["{}/what?.png"], ["{}/a*/"], ["{}/out/", "--name", "{{name}}?"]]
)
def test_a_forbidden_name_is_refused_before_any_work(photo, tmp_path, capsys, monkeypatch, output):
    monkeypatch.delattr("denoise_gui.engine.denoising.Denoised.compute")
    assert main(["run", str(photo), "-o", *(one.format(tmp_path) for one in output)]) == 1
    assert "Windows does not allow" in capsys.readouterr().err


@only_on_windows
def test_a_file_that_is_open_for_a_moment_is_waited_for(photo):
    closing = threading.Timer(0.3, photo.open("rb").close)
    closing.start()
    dg.write(photo, WHITE)
    closing.join()
    assert dg.read(photo).pixels.min() == 1


@only_on_windows
def test_a_file_that_stays_open_is_named_and_kept(photo):
    with photo.open("rb"), pytest.raises(dg.PhotoError, match=r"写真.*another program has it open"):
        dg.write(photo, WHITE)
    assert list(photo.parent.iterdir()) == [photo]
    assert dg.read(photo).pixels.max() == 0


def test_a_read_only_file_is_not_said_to_be_open(photo, monkeypatch):
    """Windows gives both one error. Wine replaces such a file, so the error is made up here."""
    denied = PermissionError()
    denied.winerror = 5
    monkeypatch.setattr("pathlib.Path.replace", Mock(side_effect=denied))
    monkeypatch.setattr("os.access", lambda *_: False)
    photo.chmod(stat.S_IREAD)
    with pytest.raises(dg.PhotoError, match="read-only"):
        dg.write(photo, WHITE)
    assert list(photo.parent.iterdir()) == [photo]
