"""The ratings, keywords and captions that a photo manager keeps beside a photo."""

import os
from dataclasses import replace
from pathlib import Path

from denoise_gui.photo.metadata import xmp
from denoise_gui.photo.model import Metadata

_LARGEST = 32 << 20
# An editor's develop settings stay behind, or it would apply them to the result once more.
_WHOLE = (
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


def _describes(space: str, name: str) -> bool:
    return name != "format" and (
        space.startswith(_WHOLE) or name.startswith(_BY_NAME.get(space, ()))
    )


def with_sidecar(metadata: Metadata, photo: Path) -> tuple[Metadata, tuple[str, ...]]:
    """From `a.jpg.xmp`, or else `a.xmp`; and a note if that cannot be read."""
    names = (f"{stem}.{suffix}" for stem in (photo.name, photo.stem) for suffix in ("xmp", "XMP"))
    path = next((one for one in map(photo.with_name, names) if os.path.isfile(one)), None)  # noqa: PTH113  (never raises)
    if path is None:
        return metadata, ()
    try:
        with path.open("rb") as file:
            packet, cause = file.read(_LARGEST), "it is damaged"
    except OSError as error:
        packet, cause = b"", error.strerror or "it cannot be read"
    if not xmp.is_valid(packet):
        return metadata, (f"The tags in {path.name} are left out: {cause}.",)
    return replace(metadata, xmp=xmp.merged(metadata.xmp, packet, _describes)), ()
