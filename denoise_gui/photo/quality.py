"""How well lossy formats are written. It stands apart so that preferences load without Numba."""

DEFAULT_QUALITY = 95
