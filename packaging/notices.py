"""The licences of all that the bundle holds."""

import re
import shutil
import subprocess
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

_PREFACE = """Third-party software in Denoise

Qt, PySide6, LibRaw, libheif, libde265 and some system libraries are used under the LGPL. They are
separate files in the bundle, and you may replace them with your own builds.
Qt's and PySide6's sources are at
https://download.qt.io, and the LGPL's text is at https://www.gnu.org/licenses/lgpl-3.0.txt.

The networks were trained on photographs from CLIC 2025, Unsplash, NASA, and the backgrounds of
Budgie, elementary and Pop!_OS; on Gianni Rosato's GB82 images and one by Clemens Engelhardt (CC0);
and on photographs by Aitzol Berasategi, Trevor "Freespace", Abhishek Mudgal and Jakub Mede
(CC BY 4.0).
"""


def _needed_by(name: str, seen: set[str]) -> Iterator[metadata.Distribution]:
    for line in metadata.requires(name) or ():
        wanted = Requirement(line)
        if wanted.name.lower() not in seen and (
            not wanted.marker or wanted.marker.evaluate({"extra": ""})
        ):
            seen.add(wanted.name.lower())
            yield metadata.distribution(wanted.name)
            yield from _needed_by(wanted.name, seen)


def _of_package(package: metadata.Distribution) -> str:
    licence = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
    named = (
        one for one in package.files or () if re.match("(?i)licen[cs]e|copying|.*notice", one.name)
    )
    texts = [
        one.locate().read_text("utf-8", "replace")
        for one in named
        if one.suffix not in (".py", ".pyc")
    ]
    return "\n\n".join([f"{package.name} {package.version}", licence, *texts])


def _of_system_libraries(binaries: list[str]) -> list[str]:
    """Where Debian's packages say whose they are."""
    if not shutil.which("dpkg"):
        return []
    patterns = [f"*/{Path(one).name}" for one in binaries if one.startswith(("/lib", "/usr/lib"))]
    owners = subprocess.run(["dpkg", "-S", *patterns], capture_output=True, text=True).stdout
    files = (
        Path("/usr/share/doc", name, "copyright")
        for name in sorted(set(re.findall(r"(?m)^[^:\s]+", owners)))
    )
    return [
        f"{one.parent.name}\n\n{one.read_text('utf-8', 'replace')}" for one in files if one.exists()
    ]


def notices(binaries: list[str]) -> str:
    """`binaries` are the libraries that go into the bundle, where they are now."""
    python = Path(sysconfig.get_path("stdlib"), "LICENSE.txt")
    parts = [_PREFACE, "Python\n\n" + (python.read_text("utf-8") if python.exists() else "PSF-2.0")]
    parts += sorted(map(_of_package, _needed_by("denoise-gui", set())), key=str.lower)
    return f"\n\n{'=' * 79}\n".join(parts + _of_system_libraries(binaries))
