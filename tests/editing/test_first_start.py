import subprocess
import sys
import threading

import pytest

from denoise_gui._base import threads
from denoise_gui.editing import compiling, first_start


@pytest.mark.parametrize(("cores", "helpers"), [(1, 0), (2, 1), (4, 3), (64, len(compiling.JOBS))])
def test_the_other_cores_share_out_every_job_once(monkeypatch, tmp_path, cores, helpers):
    done = []
    monkeypatch.setattr(first_start, "under_way", threading.Event())
    monkeypatch.setattr("gc.disable", lambda: None)
    jobs = [lambda n=n: done.append(n) for n in range(len(compiling.JOBS))]
    monkeypatch.setattr(compiling, "JOBS", jobs)
    monkeypatch.setattr(compiling, "_FOR_PICTURES", jobs)
    monkeypatch.setattr(first_start, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr("denoise_gui._base.memory.spare", lambda: 1e12)
    monkeypatch.setattr(subprocess, "Popen", lambda run, **_: compiling._help(*map(int, run[-2:])))
    threads.limit_threads(cores)
    assert len(first_start.compile_on_other_cores()) == helpers
    assert first_start.under_way.is_set()
    assert sorted(done) == list(range(len(jobs) if helpers else 0))
    (tmp_path / "a").mkdir()
    (tmp_path / "a/kernel.nbi").touch()
    assert not first_start.compile_on_other_cores()


def test_the_jobs_compile_kernels_for_the_very_types_that_photos_bring(tmp_path):
    code = """
import sys, denoise_gui as dg
from denoise_gui._base.kernels.compiler import KERNELS
from denoise_gui.editing import compiling
from tools.synthetic.raw import chart, write_dng
for job in compiling.JOBS:
    job()
warmed = {name: len(kernel.signatures) for name, kernel in KERNELS.items() if kernel.signatures}
write_dng(sys.argv[1], chart()[::4, ::4], curve=(7e-4, 5e-7))
dg.denoise(dg.denoise(dg.read(sys.argv[1])).pixels)
print(len(warmed) > 20, [name for name in warmed if len(KERNELS[name].signatures) > warmed[name]])
"""
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.dng"], text=True)
    assert printed.strip() == "True []"
