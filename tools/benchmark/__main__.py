"""Take every table of docs/measurements.md again, and write it there."""

import re
import subprocess
import sys
from pathlib import Path

from tools.benchmark import common

PAGE = Path(__file__).parents[2] / "docs/measurements.md"
BENCHMARKS = (
    "photos", "pictures", "linear", "raw", "lens", "editors", "sensors", "bursts", "window",
    "scale", "wavelets", "weighted_median", "spatial",
)  # fmt: skip
_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)


def _heading(table: str) -> list[str]:
    return [cell.strip() for cell in table.partition("\n")[0].split("|")]


def with_tables(page: str, printed: str) -> str:
    """The page, with each printed table in place of the one that has its heading."""
    for table in _TABLE.findall(printed):
        places = [old for old in _TABLE.finditer(page) if _heading(old[0]) == _heading(table)]
        if len(places) != 1:
            raise SystemExit(
                f"{PAGE} has {len(places)} tables with this heading, not one:\n{table}"
            )
        page = page[: places[0].start()] + table + page[places[0].end() :]
    return page


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", default=BENCHMARKS, metavar="NAME", help="such as lens, or raw.speed"
    )
    arguments = parser.parse_args()
    for name in arguments.only:
        benchmark, _, part = name.partition(".")
        command = [sys.executable, "-m", f"tools.benchmark.{benchmark}", str(arguments.data)]
        if part:
            command += ["--only", part]
        if benchmark == "window":
            screen = "-screen 0 1600x1000x24"
            command = ["xvfb-run", "-a", "-s", screen, "env", "QT_QPA_PLATFORM=xcb", *command]
        done = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True)
        print(done.stdout, flush=True)
        PAGE.write_text(with_tables(PAGE.read_text("utf-8"), done.stdout), "utf-8")


if __name__ == "__main__":
    main()
