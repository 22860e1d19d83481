"""Whole commands on a very large photo and on a long batch. Linux only."""

import json
import os
import resource
import tempfile
from pathlib import Path

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from tools.benchmark import common
from tools.benchmark.commands import run_cli
from tools.synthetic.raw import write_dng


def size(data: Path) -> None:
    common.heading("JPEG to JPEG with `auto`", "s/MP", "peak GB")
    for height, width in ((2500, 4000), (8000, 12500)):
        with tempfile.TemporaryDirectory() as folder:
            dg.write(f"{folder}/a.jpg", dg.Photo(common.large_photo(data, height, width)))
            seconds, peak, status, _ = run_cli("run", f"{folder}/a.jpg", "-o", f"{folder}/b.jpg")
            assert status == 0
            common.row(f"{height * width // 10**6} MP", seconds / height / width * 1e6, peak)


def memory(data: Path) -> None:
    """The limit is on the address space, which is stricter than a machine of that size."""
    common.heading("60 MP RAW to JPEG, with 16 threads", "exit status", "peak GB")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "a.dng")
        write_dng(source, to_linear(common.large_photo(data, 6336, 9504)), curve=(7e-4, 5e-7))
        for name, limit in (("no limit", resource.RLIM_INFINITY), ("within 4 GB", 4 * 10**9)):
            options = "-o", f"{folder}/b.jpg", "--overwrite", "--threads", 16
            _, peak, status, _ = run_cli("run", source, *options, limit=limit)
            common.row(name, status, peak)


def batch(data: Path) -> None:
    common.heading("files of 256²", "written", "named as bad", "exit status", "peak GB")
    photo = dg.Photo(common.large_photo(data, 256, 256))
    for count in (30, 300):
        with tempfile.TemporaryDirectory() as folder:
            for number in range(count):
                dg.write(f"{folder}/{number}.jpg", photo)
            for number, length in ((3, 0), (11, 2), (20, 900)):
                os.truncate(f"{folder}/{number}.jpg", length)
            _, peak, status, output = run_cli("run", folder, "-o", f"{folder}/out", "--json")
            named = sum(one["input"] in (one["error"] or "") for one in json.loads(output)["files"])
            common.row(count, len(list(Path(folder, "out").iterdir())), named, status, peak)


if __name__ == "__main__":
    common.run_parts(__doc__, size, memory, batch)
