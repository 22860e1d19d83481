import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base import memory, threads
from denoise_gui._base.planes import Tile
from denoise_gui.cli.main import main
from denoise_gui.engine import tiles
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.settings.chosen import Settings
from tools.synthetic.raw import write_dng


def _threads_that_denoise(monkeypatch, run):
    names = set()

    def compute(self, tile):
        names.add(threading.current_thread().name)
        time.sleep(0.05)  # so that every thread that there is gets a tile
        return np.zeros((1, tile.height, tile.width), "f4")

    monkeypatch.setattr(Denoised, "compute", compute)
    run()
    return len(names)


@pytest.mark.parametrize(("spare", "fewest", "most"), [(64e9, 10, 16), (1.3e9, 3, 4), (0, 1, 1)])
def test_no_more_threads_denoise_than_the_memory_holds(monkeypatch, spare, fewest, most):
    monkeypatch.setattr(memory, "spare", lambda: spare)
    threads.limit_threads(16)
    render = Render(Measured(dg.Photo(np.zeros((3072, 3072), "f4"))), Settings("gaussian"))
    assert fewest <= _threads_that_denoise(monkeypatch, render.run) <= most


def test_the_command_keeps_to_the_threads_that_it_is_given(monkeypatch, tmp_path):
    monkeypatch.setattr(threads, "core_count", lambda: 8)
    dg.write(source := tmp_path / "a.png", dg.Photo(np.zeros((1600, 1600), "f4"), depth=8))
    command = ["run", str(source), "-o", str(tmp_path / "b.png"), "--method", "gaussian"]
    assert _threads_that_denoise(monkeypatch, lambda: main([*command, "--threads", "2"])) == 2
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--threads", "0"])


_COUNT_THREADS = """
from denoise_gui.cli.main import main
main(["methods"])
import numpy, psutil, scipy.linalg
print(psutil.Process().num_threads())
"""


@pytest.mark.only_on("linux")
def test_the_command_keeps_openblas_from_starting_threads(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    printed = subprocess.check_output([sys.executable, "-c", _COUNT_THREADS])
    assert int(printed.split()[-1]) == 1


def test_a_tile_needs_about_the_memory_that_is_set_aside_for_it(tmp_path, scene):
    write_dng(tmp_path / "a.dng", scene**2.2, curve=(7e-4, 5e-7))
    shares, tile = [], Tile(0, 0, 1024, 1024)
    for photo, method in (
        (dg.read(tmp_path / "a.dng"), "auto"),
        (dg.Photo(scene), "auto"),
        (dg.Photo(scene), "directional-wavelet"),
    ):
        denoised = Denoised(Measured(photo), Settings(method))
        denoised.warm_up()
        tracemalloc.start()
        denoised.compute(tile)
        shares.append(tracemalloc.get_traced_memory()[1] / tiles.working_memory([tile]))
        tracemalloc.stop()
    assert 0.5 < max(shares) < 1


@pytest.mark.parametrize(
    ("line", "folder", "names", "stat"),
    [
        ("0::/user/app", "user", memory._VERSION_2, "anon 1\nfile 100000000\n"),
        ("4:memory:/box", "memory/box", memory._VERSION_1, "cache 1\ntotal_cache 100000000\n"),
    ],
)
def test_a_containers_limit_counts(monkeypatch, tmp_path, line, folder, names, stat):
    (group := tmp_path / folder).mkdir(parents=True)
    for name, text in zip(
        (*names, "memory.stat"), ("600000000\n", "400000000\n", stat), strict=True
    ):
        (group / name).write_text(text)
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_limited_groups", memory._limited_groups.__wrapped__)
    assert memory.spare() == 300e6
    assert memory.budget(1200e6) == 60e6


@pytest.mark.only_on("linux")
def test_a_limit_on_the_address_space_counts():
    script = (
        "import psutil; from denoise_gui._base import memory; process = psutil.Process();"
        "process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 200_000_000, -1));"
        "print(memory.spare())"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert int(printed) == pytest.approx(200e6, rel=0.05)
