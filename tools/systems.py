"""What tests and packaging must know of the system that they run on, and of Wine."""

import ctypes
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path, PureWindowsPath

IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
# For a file's name: what would change if it were taken for HTML. Windows forbids < and >.
MARKUP = "&lt;i&gt;" if IS_WINDOWS else "<i>"
_PATIENCE = 1800  # seconds


def path_for_tools(path: Path | str) -> str:
    """The name that `run_tool`'s programs know a file by: under Wine, Linux's."""
    if not IS_WINE:
        return str(path)
    convert = ctypes.CDLL("kernel32").wine_get_unix_file_name
    convert.restype = ctypes.c_char_p
    return convert(ctypes.c_wchar_p(str(path))).decode()


def _run_on_the_host(command: list[str | Path]) -> subprocess.CompletedProcess[bytes]:
    """Wine starts a Linux program, but cannot wait for it. So a script leaves word in files."""
    words = [
        path_for_tools(one) if PureWindowsPath(one).is_absolute() else str(one) for one in command
    ]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        script = f"cd {shlex.quote(path_for_tools(folder))}\n{shlex.join(words)} >out 2>err\n"
        (folder / "run").write_bytes(f"{script}echo $? >ended && mv ended status\n".encode())
        no_wait = 1
        shell, run = "Z:\\bin\\sh", f'"{path_for_tools(folder / "run")}"'
        ctypes.CDLL("msvcrt")._wspawnl(no_wait, shell, "sh", run, None)
        deadline = time.monotonic() + _PATIENCE
        while not (folder / "status").exists():
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(command, _PATIENCE)
            time.sleep(0.02)
        status, out, err = ((folder / one).read_bytes() for one in ("status", "out", "err"))
    return subprocess.CompletedProcess(command, int(status), out, err)


def run_tool(*command: str | Path) -> subprocess.CompletedProcess[bytes]:
    """With its output captured. Under Wine it is Linux's tool, and paths must be absolute."""
    if IS_WINE:
        return _run_on_the_host(list(command))
    return subprocess.run(command, capture_output=True, check=False)


def has_tool(name: str) -> bool:
    return not run_tool("which", name).returncode if IS_WINE else bool(shutil.which(name))
