"""Leaving out where a photo was taken, from every part of its metadata."""

import re
from dataclasses import replace

from denoise_gui.photo.metadata import attachments, photoshop, png_text, positions
from denoise_gui.photo.model import Metadata

_KEY = re.compile(rb"(?i)(?:^|\W)%b$|GPS" % positions.NAME)


def _is_clear(kind: bytes, body: bytes) -> bool:
    """Whether a PNG chunk can stay."""
    if kind not in png_text.KINDS:
        return True
    try:
        content = png_text.content(kind, body)
    except ValueError:
        return False
    return not _KEY.search(png_text.key(body)) and positions.blanked(content) == content


def _clear_attachments(metadata: Metadata) -> Metadata:
    """What cannot be searched is left out."""
    if not (found := metadata.attachments):
        return metadata
    tracked = any(positions.has_a_track(one.data) for one in found.pieces)
    kept = found.without({attachments.UNKNOWN, *[attachments.VIDEO] * tracked})
    kept = replace(
        kept, pieces=tuple(one._replace(data=positions.blanked(one.data)) for one in kept.pieces)
    )
    packet = attachments.without_video(metadata.xmp) if tracked else metadata.xmp
    return replace(metadata, attachments=kept if kept.pieces else None, xmp=packet)


def without_gps(metadata: Metadata) -> Metadata:
    resources = photoshop.resources(metadata.photoshop)
    return replace(
        metadata := _clear_attachments(metadata),
        exif=positions.blanked(metadata.exif),
        xmp=positions.blanked_xmp(metadata.xmp),
        extended_xmp=positions.blanked_xmp(metadata.extended_xmp),
        iptc=positions.blanked(metadata.iptc),
        comment=positions.blanked(metadata.comment),
        photoshop=photoshop.packed(
            one._replace(data=positions.blanked(one.data)) for one in resources
        ),
        png_chunks=tuple(one for one in metadata.png_chunks if _is_clear(*one)),
        native=metadata.native and metadata.native.without_position(),
    )


def has_gps(metadata: Metadata) -> bool:
    return without_gps(metadata) != metadata
