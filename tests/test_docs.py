import re
from pathlib import Path

import pytest

from tools.benchmark.__main__ import with_tables

ROOT = Path(__file__).parents[1]


def _anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.stem
)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in _anchors(target), f"{name}#{anchor}"


def test_a_benchmarks_table_replaces_the_one_with_its_heading():
    page = "Text\n\n| a | b |\n| 1 | 2 |\n\n| | c |\n| 3 | 4 |\n| 5 | 6 |\n\nEnd\n"
    printed = "Compiling\n\n|  | c |\n| 7 | 8 |\n"
    assert (
        with_tables(page, printed) == "Text\n\n| a | b |\n| 1 | 2 |\n\n|  | c |\n| 7 | 8 |\n\nEnd\n"
    )
    with pytest.raises(SystemExit, match="0 tables"):
        with_tables(page, "| d |\n")
