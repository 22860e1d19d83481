"""Compile the kernels for the usual processors, into the folder that a bundle carries.

Numba compiles a kernel for the types that it is called with. So made-up photos go through the
product first, and the types that turn up are then compiled for each family, in a process of its
own. That code is never run here, so this processor need not belong to any of the families.
"""

import argparse
import importlib
import io
import os
import pickle
import shutil
import struct
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import serialize

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui._base.kernels.compiler import KERNELS
from denoise_gui._base.kernels.precompiled import FAMILIES, Family
from denoise_gui._base.light import to_linear
from denoise_gui.cli.main import main as command
from denoise_gui.comparison.sample import scene
from denoise_gui.editing import compiling, warming
from denoise_gui.methods.registry import BUILT_IN
from tools.synthetic.raw import BAYER, X_TRANS, opcode_list, write_dng, write_samples
from tools.synthetic.render import as_exr, path_traced

Signatures = dict[str, list[tuple[Any, ...]]]  # by the kernel's full name
_LAST_OPCODES, _WARP = 51022, 1  # DNG's OpcodeList3 and WarpRectilinear


def _burst(folder: Path, pattern: str | None) -> list[Path]:
    """Three shaken frames: RAW files with this pattern, or else pictures."""
    files = [folder / f"frame-{n}.{'dng' if pattern else 'png'}" for n in range(3)]
    for n, file in enumerate(files):
        clean = np.roll(scene()[100:700, 400:1200], (3 * n, n), (0, 1))
        if pattern:
            write_dng(file, to_linear(clean), pattern, (7e-4, 5e-7), seed=n)
        else:
            noise = np.random.default_rng(n).normal(0, 0.04, clean.shape)
            dg.write(file, dg.Photo(np.float32(clean + noise)))
    return files


def _run(*arguments: str | Path) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        failed = command([*map(str, arguments), "--overwrite"])
    if failed:
        raise SystemExit(said.getvalue())


def _denoise_every_kind(folder: Path) -> None:
    """Denoise pictures, RAW files, bursts of both, a lens's distortion, a render, and grey."""
    for pattern in (BAYER[0], X_TRANS, None):
        files = _burst(folder, pattern)
        _run("run", files[0], "-o", folder / "result.png", "--depth", "8")
        _run("stack", *files, "-o", folder / "result.jpg")
    pixels = dg.read(files[0]).pixels
    barrel = opcode_list(
        _LAST_OPCODES, (_WARP, struct.pack(">I8d", 1, 1, -0.02, *[0] * 4, 0.5, 0.5))
    )
    warped = write_samples(folder / "lens.dng", np.uint16(30000 * pixels[..., 1]), barrel)
    _run("run", warped, "-o", folder / "result.jpg")
    dg.denoise(as_exr(path_traced(to_linear(pixels), 16, np.random.default_rng(0), rare=1e-3)))
    for form in ("exact", "separable"):
        for picture in (pixels, pixels[..., 1]):
            dg.denoise(picture, "bilateral", form=form)


def signatures_in_use() -> Signatures:
    """The types that each kernel is called with in ordinary use."""
    warming.for_any_photo()
    for job in compiling.JOBS:
        job()
    for name in BUILT_IN:
        warming.for_method(name)
    with tempfile.TemporaryDirectory() as folder:
        _denoise_every_kind(Path(folder))
    return {name: kernel.signatures for name, kernel in KERNELS.items() if kernel.signatures}


def compile_for(family: Family, signatures: Signatures, folder: Path) -> None:
    """Write a file for each kernel into the family's own folder within `folder`."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {
            "NUMBA_CACHE_DIR": cache,
            "NUMBA_CPU_NAME": family.cpu,
            "NUMBA_CPU_FEATURES": ",".join(f"+{feature}" for feature in family.features),
        }
        arguments = [sys.executable, "-m", "tools.precompile", str(folder / family.name), "--given"]
        root, given = Path(__file__).parents[1], pickle.dumps(signatures)
        subprocess.run(arguments, input=given, env=environment, cwd=root, check=True)


def _compile_given(signatures: Signatures, folder: Path) -> None:
    folder.mkdir(parents=True)
    for name, kinds in signatures.items():
        importlib.import_module(name.rpartition(".")[0])
        kernel = KERNELS[name]
        for signature in kinds:
            kernel.compile(signature)
        code = {one: kernel._cache._impl.reduce(kernel.overloads[one]) for one in kinds}
        (folder / name).write_bytes(serialize.dumps(code))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets a folder for each family")
    parser.add_argument("--given", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.given:
        _compile_given(pickle.load(sys.stdin.buffer), arguments.folder)
        return
    folder, signatures = arguments.folder.absolute(), signatures_in_use()
    for family in FAMILIES:
        shutil.rmtree(folder / family.name, ignore_errors=True)
    threads.mapped(lambda family: compile_for(family, signatures, folder), FAMILIES)
    print(f"Compiled {len(signatures)} kernels for {', '.join(one.name for one in FAMILIES)}")
    for name in sorted(set(KERNELS) - set(signatures)):
        print(f"{name} is left to compile when it is needed")


if __name__ == "__main__":
    main()
