"""Where unexpected errors are written."""

import logging
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

LOG = logging.getLogger("denoise_gui")


def log_path() -> Path:
    """The file in the user's log folder that unexpected errors are written to."""
    return platformdirs.user_log_path("denoise-gui", False) / "errors.log"


def start_log() -> None:
    """Send `LOG` to its file from now on. Where that cannot be written, errors go to stderr."""
    if not LOG.handlers:
        with suppress(OSError):
            log_path().parent.mkdir(parents=True, exist_ok=True)
            handler = RotatingFileHandler(
                log_path(),
                maxBytes=1 << 20,
                backupCount=1,
                encoding="utf-8",
                errors="backslashreplace",
            )
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
            LOG.addHandler(handler)
