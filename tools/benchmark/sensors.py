"""The sensor report on simulated sensors: its errors, and how often its intervals hold."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from denoise_gui.noise.calibration import frames
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.datasheet.figures import KINDS, Figure
from denoise_gui.noise.datasheet.sheet import sheet_of
from denoise_gui.noise.simulating.camera import log_uniform
from tools.benchmark import common
from tools.synthetic.sensor import Sensor, as_frames


def simulated(_: Path) -> None:
    rng, trials = np.random.default_rng(0), defaultdict(list)
    for seed in range(100):
        bits, noise = int(rng.choice([12, 14])), log_uniform(rng, 2.5, 12)
        gain = 2**bits / log_uniform(rng, 8000, 20_000 if bits == 12 else 60_000)
        gain = max(gain, 0.8 / noise)
        sensor = Sensor(
            gain, noise, log_uniform(rng, 0.004, 0.02), noise * rng.uniform(0.3, 1),
            noise * rng.uniform(0.1, 0.3), black=2**bits // 40, bits=bits, size=(384, 512),
        )  # fmt: skip
        sheet = sheet_of(Group(as_frames(sensor.shots(seed), "RGBG" if seed % 2 else "Y")))
        for key, truth in sensor.truth.items():
            if isinstance(found := sheet.main.findings[key], Figure):
                error = abs(found.value - truth)
                trials[key].append((100 * error / truth, error <= found.uncertainty))
    common.heading(
        "of 100 sensors", "given", "median error, %", "largest, %", "95% intervals that hold"
    )
    for key, found in trials.items():
        errors, holds = np.transpose(found)
        common.row(KINDS[key].label, len(found), np.median(errors), errors.max(), int(holds.sum()))


def real(data: Path) -> None:
    sheet = sheet_of(Group([frames.load(path) for path in sorted((data / "flats").iterdir())]))
    heading, *rows = sheet.rows()
    common.heading(*heading)
    for row in rows:
        common.row(*row)


if __name__ == "__main__":
    common.run_parts(__doc__, simulated, real)
