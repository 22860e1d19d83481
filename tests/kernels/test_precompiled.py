import os
import subprocess
import sys

import numpy as np
import pytest

from denoise_gui._base.kernels import precompiled, separable
from tools.precompile import compile_for

USE = """
import sys, pathlib, numpy as np
from numba.core import event
from denoise_gui._base.kernels import precompiled
precompiled.resource = lambda _: pathlib.Path(sys.argv[1])
from denoise_gui._base.kernels import separable
with event.install_recorder("numba:compile") as compiled:
    print(separable.correlate(np.ones((1, 1, 2), "f4"), [1], [1, 2]).item(), bool(compiled.buffer))
"""


def test_carried_code_runs_without_compiling_and_damaged_code_is_compiled_anew(tmp_path):
    family, name = precompiled.FAMILIES[-1], "denoise_gui._base.kernels.separable._correlate"
    if not precompiled._target_features().issuperset(family.features):
        pytest.skip("this processor is older than any that code is carried for")
    separable.correlate(np.ones((1, 1, 2), "f4"), [1], [1])
    compile_for(family, {name: separable._correlate.signatures}, tmp_path)

    def use():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", USE, tmp_path]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert use() == ["3.0", "False"]
    file = tmp_path / family.name / name
    file.write_bytes(file.read_bytes()[:100])
    assert use() == ["3.0", "True"]


@pytest.mark.parametrize(
    ("lacks", "chosen", "has_vnni"),
    [
        ([], "avx512-vnni", True),
        (["avx512vnni"], "avx512", False),
        (["avx512bw"], "avx2-vnni", True),
        (["avx512f", "avxvnni"], "avx2", False),
        (["fma"], None, True),
    ],
)
def test_a_processor_gets_only_code_that_it_can_run(monkeypatch, tmp_path, lacks, chosen, has_vnni):
    every = {feature for family in precompiled._X86 for feature in family.features}
    for family in precompiled._X86:
        (tmp_path / family.name).mkdir()
    monkeypatch.setattr(precompiled, "FAMILIES", precompiled._X86)
    monkeypatch.setattr(precompiled, "resource", lambda _: tmp_path)
    monkeypatch.setattr(precompiled, "_target_features", lambda: every - set(lacks))
    monkeypatch.setattr(precompiled, "family", precompiled.family.__wrapped__)
    assert getattr(precompiled.family(), "name", None) == chosen
    assert any(map(precompiled.has_feature, ("avx512vnni", "avxvnni"))) == has_vnni
