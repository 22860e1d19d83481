"""What our dependencies bring along, and the bundle can do without."""

from fnmatch import fnmatch

_UNDER_THE_GPL = ["pillow_heif", "readline"]
# What we use suggests these, if they are installed.
_ONLY_SUGGESTED = [
    "torch",
    "cv2",
    "matplotlib",
    "skimage",
    "tkinter",
    "onnx",
    "pytest",
    "mypy",
    "pyopencl",
]
# Astropy is here for FITS, and SciPy for filters, transforms and special functions.
_OF_ASTROPY = "convolution coordinates cosmology modeling nddata stats timeseries visualization wcs"
_OF_SCIPY = "cluster integrate interpolate io odr optimize signal spatial stats"
MODULES = [
    *_UNDER_THE_GPL,
    *_ONLY_SUGGESTED,
    *(f"astropy.{name}" for name in _OF_ASTROPY.split()),
    *(f"scipy.{name}" for name in _OF_SCIPY.split()),
]
_FILES = [
    "astropy_iers_data/data/*",
    "pydicom/data/test_files/*",
    "pydicom/data/charset_files/*",
    "PySide6/*translations/*",
    "PySide6/opengl32sw.dll",  # Nothing is drawn with OpenGL.
]


def is_unused(path_in_bundle: str) -> bool:
    return any(fnmatch(path_in_bundle.replace("\\", "/"), pattern) for pattern in _FILES)
