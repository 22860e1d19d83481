"""Leaving out where a photo was taken, from every part of its metadata."""

import re
from dataclasses import replace

from denoise_gui.photo.metadata import attachments, photoshop, png_text, positions
from denoise_gui.photo.model import Metadata

# The keyword of a PNG text chunk that holds a position.
_POSITION_KEY = re.compile(rb"(?i)(?:^|\W)%b$|GPS" % positions.NAME)


def _can_stay(kind: bytes, body: bytes) -> bool:
    """Whether a PNG chunk is known to hold no position."""
    if kind not in png_text.KINDS:
        return True
    try:
        content = png_text.content(kind, body)
    except ValueError:
        return False
    return not _POSITION_KEY.search(png_text.key(body)) and positions.blanked(content) == content


def _with_clean_attachments(metadata: Metadata) -> Metadata:
    """`metadata` with positions blanked in its attachments. What cannot be searched is left out."""
    attached = metadata.attachments
    if not attached:
        return metadata
    packet = metadata.xmp
    unwanted = {attachments.UNKNOWN}
    if any(positions.has_a_track(piece.data) for piece in attached.pieces):
        unwanted.add(attachments.VIDEO)
        packet = attachments.without_video(packet)
    kept = attached.without(unwanted)
    pieces = tuple(piece._replace(data=positions.blanked(piece.data)) for piece in kept.pieces)
    return replace(
        metadata, attachments=replace(kept, pieces=pieces) if pieces else None, xmp=packet
    )


def without_gps(metadata: Metadata) -> Metadata:
    """`metadata` with all that says where the photo was taken blanked, or left out."""
    metadata = _with_clean_attachments(metadata)
    resources = (
        resource._replace(data=positions.blanked(resource.data))
        for resource in photoshop.resources(metadata.photoshop)
    )
    return replace(
        metadata,
        exif=positions.blanked(metadata.exif),
        xmp=positions.blanked_xmp(metadata.xmp),
        extended_xmp=positions.blanked_xmp(metadata.extended_xmp),
        iptc=positions.blanked(metadata.iptc),
        comment=positions.blanked(metadata.comment),
        photoshop=photoshop.packed(resources),
        png_chunks=tuple(chunk for chunk in metadata.png_chunks if _can_stay(*chunk)),
        native=metadata.native and metadata.native.without_position(),
    )


def has_gps(metadata: Metadata) -> bool:
    """Whether any part of the metadata says, or may say, where the photo was taken."""
    return without_gps(metadata) != metadata
