"""The XMP by which a DNG tells an editor what has been done to it already."""

import re

from denoise_gui.photo.metadata import xmp

_CAMERA_RAW = "http://ns.adobe.com/camera-raw-settings/1.0/"
_OWN = "urn:denoise-gui:dng:1"
_LOOK_EXPOSURE = re.compile(rb"""denoise:LookExposure\s*(?:=\s*["']|>)\s*([-+]?\d{1,2}\.\d+)""")


def _with_properties(packet: bytes, prefix: str, namespace: str, values: dict[str, str]) -> bytes:
    attributes = " ".join(f'{prefix}:{name}="{value}"' for name, value in values.items())
    description = f'<rdf:Description rdf:about="" xmlns:{prefix}="{namespace}" {attributes}/>'
    return xmp.merged(packet, f'<rdf:RDF xmlns:rdf="{xmp.RDF}">{description}</rdf:RDF>'.encode())


def with_work_done(packet: bytes, is_denoised: bool, is_sharpened: bool) -> bytes:
    """Return XMP in which Lightroom's and Camera Raw's sliders for that work are at 0."""
    sliders = ["LuminanceSmoothing", "ColorNoiseReduction"] if is_denoised else []
    sliders += ["Sharpness"] if is_sharpened else []
    return _with_properties(packet, "crs", _CAMERA_RAW, dict.fromkeys(sliders, "0"))


def with_stops_of_the_look(packet: bytes, stops: float) -> bytes:
    """Return XMP which says that so much of BaselineExposure stands for the camera's look."""
    return _with_properties(packet, "denoise", _OWN, {"LookExposure": f"{stops:+.2f}"})


def stops_of_the_look(packet: bytes) -> float:
    """Return what `with_stops_of_the_look` recorded, or 0. The plain look is without it."""
    match = _LOOK_EXPOSURE.search(packet)
    return float(match[1]) if match else 0
