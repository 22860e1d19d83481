"""The adaptive bilateral filter on any OpenCL device. The kernel is adaptive_bilateral.cl."""

import functools
import threading
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from denoise_gui._base.planes import Doubles, Floats
from denoise_gui._base.resources import resource
from denoise_gui.methods.bilateral.separable_kernel import (
    LEAST_EXPONENT,
    LEAST_SPATIAL,
    LEAST_TOTAL,
)

_GROUPS = (16, 16), (8, 16), (4, 16), (2, 16), (1, 16), (1, 1)  # rows and columns, the best first
_GROUPS_WITH_PIXELS = _GROUPS[:3]  # those that may keep their pixels in local memory
_GREY_MOMENTS, _COLOUR_MOMENTS = 3, 10  # the separable form's column sums, for each pixel
_FLOAT_BYTES = 4
_kernel_lock = threading.Lock()  # A kernel's arguments are shared by all who call it.


def _builds(device: Any) -> bool:
    """Whether a trivial program builds for the device.

    A driver may list a device that its compiler is too old to know.
    """
    import pyopencl as cl

    with suppress(cl.Error), warnings.catch_warnings(action="ignore"):
        cl.Program(_queue(device).context, "__kernel void one(__global int *a) { *a = 1; }").build()
        return True
    return False


@functools.cache
def devices() -> list[Any]:
    """The working OpenCL devices, the strongest GPU first; empty without pyopencl or a driver."""
    try:
        import pyopencl as cl
    except ImportError:
        return []
    working: list[Any] = []
    with suppress(cl.Error):
        for platform in cl.get_platforms():
            with suppress(cl.Error):  # One broken driver must not hide the others.
                working += filter(_builds, platform.get_devices())
    return sorted(
        working,
        key=lambda device: (not device.type & cl.device_type.GPU, -device.max_compute_units),
    )


def obstacle() -> str:
    """Why OpenCL cannot be used on this computer, or "" if it can."""
    if devices():
        return ""
    try:
        import pyopencl  # noqa: F401
    except ImportError:
        return 'OpenCL needs pyopencl: pip install pyopencl, or ".[gpu]" in a clone'
    return (
        "no working OpenCL device was found: install your graphics card's driver; or, to run it on "
        "the CPU, your system's PoCL or pip install pocl-binary-distribution"
    )


def plan(
    radius: int, channels: int, separable: bool, memory: int, largest_group: int
) -> tuple[int, int, bool]:
    """Choose a work group's rows and columns, and whether its pixels go in local memory too.

    The device has `memory` bytes of local memory, and allows `largest_group` work items a group.
    """

    def fits(rows: int, columns: int, with_pixels: bool) -> bool:
        per_column = 0  # floats in local memory
        if separable:
            per_column += rows * (_GREY_MOMENTS if channels == 1 else _COLOUR_MOMENTS)
        if with_pixels:
            per_column += channels * (rows + 2 * radius)
        needed = _FLOAT_BYTES * per_column * (columns + 2 * radius)
        return rows * columns <= largest_group and needed < memory

    candidates = [(*group, True) for group in _GROUPS_WITH_PIXELS]
    candidates += [(*group, False) for group in _GROUPS]
    return next(candidate for candidate in candidates if fits(*candidate))


@functools.cache
def _queue(device: Any) -> Any:
    import pyopencl as cl

    return cl.CommandQueue(cl.Context([device]))


@functools.lru_cache(maxsize=16)
def _kernel(device: Any, **settings: object) -> Any:
    """Compile the kernel for a device, with `settings` as its preprocessor definitions."""
    import pyopencl as cl

    settings |= {"LEAST_EXPONENT": f"{LEAST_EXPONENT}f", "LEAST_TOTAL": f"{LEAST_TOTAL}f"}
    program = cl.Program(
        _queue(device).context, resource("adaptive_bilateral.cl").read_text("utf-8")
    )
    with warnings.catch_warnings(action="ignore"):  # Some compilers chat even when all is well.
        return program.build(
            [f"-D{key}={value}" for key, value in settings.items()]
        ).adaptive_bilateral


def run(planes: Floats, taps: Doubles, beta: float, separable: bool, falloffs: Floats) -> Floats:
    """Filter `planes` (channels, height, width) on the first of `devices`, less the radius.

    `taps` are the spatial weights along one axis, `beta` is on the 0..1 scale, and `falloffs` is
    the table that inverts eq. 3. Raises ValueError if the device fails.
    """
    import pyopencl as cl

    device, radius, channels = devices()[0], len(taps) // 2, len(planes)
    out = np.empty((channels, *(side - 2 * radius for side in planes.shape[1:])), np.float32)
    rows, columns, in_local = plan(
        radius, channels, separable, device.local_mem_size, device.max_work_group_size
    )
    try:
        with _kernel_lock:
            kernel = _kernel(
                device, RADIUS=radius, CHANNELS=channels, SEPARABLE=int(separable), ROWS=rows,
                COLUMNS=columns, IN_LOCAL=int(in_local), TABLE=len(falloffs) - 2,
            )  # fmt: skip
            queue = _queue(device)
            flags = cl.mem_flags
            inputs = [
                cl.Buffer(
                    queue.context,
                    flags.READ_ONLY | flags.COPY_HOST_PTR,
                    hostbuf=np.ascontiguousarray(array, np.float32),
                )
                for array in (planes, np.where(taps < LEAST_SPATIAL, 0, taps), falloffs)
            ]
            result = cl.Buffer(queue.context, flags.WRITE_ONLY, out.nbytes)
            height, width = out.shape[1:]
            global_size = width + -width % columns, height + -height % rows
            kernel(
                queue,
                global_size,
                (columns, rows),
                *inputs,
                result,
                np.int32(height),
                np.int32(width),
                np.float32(beta),
            )
            cl.enqueue_copy(queue, out, result)
    except cl.Error as error:
        cause = str(error).splitlines()[0]
        raise ValueError(
            f"OpenCL failed on {device.name.strip()} ({cause}); use device=cpu"
        ) from error
    return out
