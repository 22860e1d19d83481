"""The ratings, keywords and captions that a photo manager keeps beside a photo."""

import os
from dataclasses import replace
from pathlib import Path

from denoise_gui.photo.metadata import xmp
from denoise_gui.photo.model import Metadata

_MOST_BYTES = 32 << 20  # that are read of a sidecar
# The properties that are taken: all in some namespaces, and in others those whose names start so.
# An editor's develop settings stay behind, or it would apply them to the result once more.
_WHOLE_NAMESPACES = (
    "http://purl.org/dc/elements/1.1/",
    "http://ns.adobe.com/lightroom/1.0/",
    "http://ns.adobe.com/xap/1.0/rights/",
    "http://iptc.org/std/",
    "http://ns.useplus.org/ldf/xmp/1.0/",
    "http://ns.microsoft.com/photo/1.0",
    "http://ns.camerabits.com/photomechanic/1.0/",
    "http://ns.acdsee.com/iptc/1.0/",
)
_BY_NAME = {
    "http://ns.adobe.com/xap/1.0/": ("Rating", "Label"),
    "http://ns.adobe.com/xmp/1.0/DynamicMedia/": ("pick", "good"),
    "http://ns.adobe.com/exif/1.0/": ("GPS",),
    "http://darktable.sf.net/": ("colorlabels",),
    "http://www.digikam.org/ns/1.0/": ("TagsList", "PickLabel", "ColorLabel", "Captions"),
    "http://ns.adobe.com/photoshop/1.0/": (
        "Authors", "Caption", "Category", "City", "Country", "Credit", "DateCreated", "Headline",
        "Instructions", "LabelColor", "Source", "State", "Supplemental", "Transmission", "Urgency",
    ),
}  # fmt: skip


def _describes(namespace: str, name: str) -> bool:
    """Whether an XMP property describes the photo, and so is true of its result too."""
    if name == "format":
        return False
    return namespace.startswith(_WHOLE_NAMESPACES) or name.startswith(_BY_NAME.get(namespace, ()))


def _sidecar_of(photo: Path) -> Path | None:
    """The sidecar of `a.jpg`: `a.jpg.xmp`, or else `a.xmp`; None if there is neither."""
    for stem in (photo.name, photo.stem):
        for suffix in ("xmp", "XMP"):
            path = photo.with_name(f"{stem}.{suffix}")
            if os.path.isfile(path):  # noqa: PTH113  (never raises)
                return path
    return None


def with_sidecar(metadata: Metadata, photo: Path) -> tuple[Metadata, tuple[str, ...]]:
    """`metadata` with the tags of any XMP file beside `photo`; and a note if that is unreadable."""
    path = _sidecar_of(photo)
    if path is None:
        return metadata, ()
    cause = "it is damaged"
    try:
        with path.open("rb") as file:
            packet = file.read(_MOST_BYTES)
    except OSError as error:
        packet = b""
        cause = error.strerror or "it cannot be read"
    if not xmp.is_valid(packet):
        return metadata, (f"The tags in {path.name} are left out: {cause}.",)
    merged = replace(metadata, xmp=xmp.merged(metadata.xmp, packet, _describes))
    if metadata.xmp and merged.xmp != metadata.xmp and not xmp.is_valid(metadata.xmp):
        return merged, (f"Its own XMP is damaged, so the tags in {path.name} replace it.",)
    return merged, ()
