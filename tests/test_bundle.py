"""The installers leave out parts of our dependencies, which the package must then not use."""

import ast
import runpy
from pathlib import Path

PROJECT = Path(__file__).parents[1]
# The package does without these, where they are missing.
OPTIONAL = {"pyopencl"}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_package_imports_nothing_that_a_bundle_lacks():
    left_out = set(runpy.run_path(str(PROJECT / "packaging/unused.py"))["MODULES"]) - OPTIONAL
    names = {name for path in (PROJECT / "denoise_gui").rglob("*.py") for name in imported_by(path)}
    assert "scipy.optimize" in left_out
    assert not [name for name in names for one in left_out if f"{name}.".startswith(f"{one}.")]
