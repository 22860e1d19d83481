"""libjxl's own reading and writing of colour profiles, as a judge of ours.

imagecodecs carries that library, and on Linux lets its functions be called.
"""

import ctypes
import functools
import importlib
from ctypes import byref, c_float, c_size_t, c_uint32, c_void_p
from typing import Any

import numpy as np

from denoise_gui.photo.model import Unsupported

_COLOUR_ENCODING, _NEED_MORE_OUTPUT = 0x100, 2
_OF_THE_PIXELS = 1  # JXL_COLOR_PROFILE_TARGET_DATA
_SAMPLE_TYPES = {"f4": 0, "u1": 2, "u2": 3}
_EFFORT = 0, 4  # the setting, and its value


class Header(ctypes.Structure):
    """JxlBasicInfo. Its four floats are never read here."""

    _fields_ = (
        *(
            (name, c_uint32)
            for name in (
                "container", "width", "height", "bits", "exponent_bits", "intensity", "nits",
                "relative", "linear_below", "original_profile", "preview", "animation",
                "orientation", "colour_channels", "extra_channels", "alpha_bits",
                "alpha_exponent_bits", "premultiplied",
            )
        ),
        ("rest", c_uint32 * 64),
    )  # fmt: skip


class _PixelFormat(ctypes.Structure):
    _fields_ = (
        ("channels", c_uint32),
        ("type", c_uint32),
        ("order", c_uint32),
        ("align", c_size_t),
    )


@functools.cache
def library() -> Any:
    """None where it is linked in without its names, or is older than the calls made here."""
    try:
        found = ctypes.CDLL(importlib.import_module("imagecodecs._jpegxl").__file__)
        for name in ("DecoderCreate", "EncoderCreate", "EncoderFrameSettingsCreate"):
            getattr(found, f"Jxl{name}").restype = c_void_p
        found.JxlEncoderDistanceFromQuality.restype = c_float
    except (ImportError, OSError, AttributeError):
        return None
    return found


def profile_of(data: bytes) -> bytes:
    """That of the pixels as they will be decoded."""
    jxl, size = library(), c_size_t()
    decoder = c_void_p(jxl.JxlDecoderCreate(None))
    try:
        jxl.JxlDecoderSubscribeEvents(decoder, _COLOUR_ENCODING)
        jxl.JxlDecoderSetInput(decoder, data, c_size_t(len(data)))
        if jxl.JxlDecoderProcessInput(decoder) != _COLOUR_ENCODING:
            raise Unsupported("the JPEG XL file is damaged, or cut short")
        jxl.JxlDecoderGetICCProfileSize(decoder, _OF_THE_PIXELS, byref(size))
        icc = ctypes.create_string_buffer(size.value)
        failed = jxl.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_PIXELS, icc, size)
        return b"" if failed else icc.raw
    finally:
        jxl.JxlDecoderDestroy(decoder)


def encode(samples: Any, icc: bytes, quality: int) -> bytes:
    """(H, W, channels) in a container; lossless at a quality of 100."""
    jxl, header, samples = library(), Header(), np.ascontiguousarray(samples)
    jxl.JxlEncoderInitBasicInfo(byref(header))
    header.height, header.width, channels = samples.shape
    header.bits, header.exponent_bits = 8 * samples.itemsize, 8 * (samples.dtype.kind == "f")
    header.colour_channels = 1 if channels < 3 else 3
    # Otherwise a decoder that has no colour engine gives sRGB, and clips a wider gamut.
    header.original_profile = True
    if channels in (2, 4):
        header.extra_channels = 1
        header.alpha_bits, header.alpha_exponent_bits = header.bits, header.exponent_bits
    encoder = c_void_p(jxl.JxlEncoderCreate(None))
    try:
        jxl.JxlEncoderUseContainer(encoder, 1)
        failed = jxl.JxlEncoderSetBasicInfo(encoder, byref(header))
        failed |= jxl.JxlEncoderSetICCProfile(encoder, icc, c_size_t(len(icc)))
        frame = c_void_p(jxl.JxlEncoderFrameSettingsCreate(encoder, None))
        jxl.JxlEncoderFrameSettingsSetOption(frame, _EFFORT[0], ctypes.c_int64(_EFFORT[1]))
        distance = jxl.JxlEncoderDistanceFromQuality(c_float(quality))
        jxl.JxlEncoderSetFrameDistance(frame, c_float(distance))
        jxl.JxlEncoderSetFrameLossless(frame, int(quality == 100))
        layout = _PixelFormat(channels, _SAMPLE_TYPES[samples.dtype.str[1:]], 0, 0)
        pixels = c_void_p(samples.ctypes.data), c_size_t(samples.nbytes)
        failed = failed or jxl.JxlEncoderAddImageFrame(frame, byref(layout), *pixels)
        jxl.JxlEncoderCloseInput(encoder)
        parts, status = [], failed or _NEED_MORE_OUTPUT
        while status == _NEED_MORE_OUTPUT:
            part = ctypes.create_string_buffer(1 << 22)
            position, room = c_void_p(ctypes.addressof(part)), c_size_t(len(part))
            status = jxl.JxlEncoderProcessOutput(encoder, byref(position), byref(room))
            parts.append(part.raw[: len(part) - room.value])
        if status:
            raise Unsupported("JPEG XL cannot hold this photo or its colour profile; use TIFF")
        return b"".join(parts)
    finally:
        jxl.JxlEncoderDestroy(encoder)
