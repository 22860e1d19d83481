"""What a format can hold of a photo, and what to tell of the rest."""

from dataclasses import replace

from denoise_gui.photo import turning
from denoise_gui.photo.colour import profile_fits, space_of_codes
from denoise_gui.photo.formats import exr, jpeg, png, tiff
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.metadata import attachments, exif, gps, orientation, xmp
from denoise_gui.photo.model import Metadata, Photo
from denoise_gui.photo.scale import Scale

DEPTH_NAMES = {8: "8 bits", 16: "16 bits", 32: "32-bit float"}
_LINEAR_SRGB = space_of_codes(1, 8)  # H.273's codes for sRGB's primaries, and for no curve


def usual_depth(photo: Photo, format: Format) -> int:
    """Return the bits a sample to write if the user names none: the photo's own, or the nearest.

    A photo that needs more gets the format's next depth.
    """
    deeper = [depth for depth in format.depths if depth > photo.depth]
    return min(deeper) if deeper and photo.needs_more_depth else format.nearest_depth(photo.depth)


def _note_on_rounding(photo: Photo, format: Format, depth: int) -> str:
    """What a photo that needs more depth than its own gets, or would lose, at this depth."""
    own = DEPTH_NAMES[photo.depth]
    if depth <= photo.depth:
        return f"Rounding to {own} loses much of what was won; a deeper TIFF or FITS keeps it."
    note = f"It is saved as {DEPTH_NAMES[depth]}, since rounding to {own} would lose much."
    if not format.holds_units:
        white = 1 if depth == 32 else 2**depth - 1
        note += f" The value {2**photo.depth - 1} becomes {white}."
    return note


def window_for(photo: Photo, format: Format, depth: int) -> Scale | None:
    """Return the display levels to apply to the saved pixels, or None to save them as they are.

    Eight bits could not hold both a measurement's range and the part of it that matters.
    """
    if depth == 8 and not (photo.signed or format.holds_units):
        return photo.metadata.scale
    return None


def _keeps_attachments(photo: Photo, format: Format) -> bool:
    attached = photo.metadata.attachments
    return attached is not None and format is jpeg.FORMAT and attached.size == photo.size


def _keeps_other_samples(photo: Photo, format: Format) -> bool:
    others = photo.metadata.other_samples
    return others is not None and format is tiff.FORMAT and others.shape[:2] == photo.size


def _pixel_losses(photo: Photo, format: Format, depth: int) -> list[str]:
    """A sentence for each thing about the pixels that the format cannot hold."""
    notes, metadata = [], photo.metadata
    if depth < photo.depth and photo.camera_raw is None:
        notes.append(f"The depth goes from {DEPTH_NAMES[photo.depth]} to {DEPTH_NAMES[depth]}.")
    if photo.needs_more_depth:
        notes.append(_note_on_rounding(photo, format, depth))
    if photo.depth == 32 and depth < 32:
        notes.append("Values beyond black and white are clipped.")
    if photo.alpha is not None and not format.holds_alpha:
        notes.append(f"{format.name} has no transparency: transparent areas become white.")
    if photo.signed and depth < 32:
        notes.append("Zero becomes mid-grey; only float keeps a signed result as it is.")
    window = window_for(photo, format, depth)
    if window and window.changes_tones:
        notes.append("At 8 bits it is saved as it is shown, with its display levels applied.")
    if format is exr.FORMAT and (photo.depth == 8 or photo.camera_raw):
        notes.append("Its values are saved as they are, and other programs take them as linear.")
    if metadata.other_samples is not None and not _keeps_other_samples(photo, format):
        notes.append("Its further channels are kept in a full-size TIFF only.")
    return notes


def _dng_losses(photo: Photo) -> list[str]:
    """A sentence for each thing that a DNG of this photo would lack."""
    notes = []
    if photo.treatment.sharpened:
        notes.append("A DNG does not hold what Sharpen adds; your editor does its own sharpening.")
    if photo.treatment.development.colour_space != "srgb":
        notes.append(
            "A DNG holds the camera's own colours; the colour space is your editor's choice."
        )
    if photo.raw:
        notes += photo.raw.for_editors.lost
    return notes


def _tag_losses(photo: Photo, format: Format, with_gps: bool) -> list[str]:
    """A sentence for each kind of metadata that the format cannot hold."""
    notes, metadata = [], photo.metadata
    if not format.holds_tags and (metadata.exif or metadata.xmp or metadata.icc):
        notes.append(f"{format.name} has no place for EXIF, XMP or a colour profile.")
    if metadata.iptc and not format.holds_iptc:
        notes.append(f"{format.name} has no place for IPTC tags; they are left out.")
    if metadata.photoshop and not format.holds_iptc:
        notes.append("Photoshop's paths and settings are kept in JPEG and TIFF only.")
    if metadata.png_chunks and format is not png.FORMAT:
        notes.append("PNG's own text and gamma tags are kept in PNG only.")
    if metadata.spacing and format not in (tiff.FORMAT, png.FORMAT):
        notes.append("Its pixel size is kept in TIFF and PNG only.")
    if metadata.native:
        notes += metadata.native.losses(metadata.native.format == format.name, photo.size)
    if attached := metadata.attachments:
        kept = attached if with_gps else gps.without_gps(metadata).attachments
        why = "it may hold the location"
        if not _keeps_attachments(photo, format):
            kept, why = None, "only a JPEG of the whole picture holds it"
        for kind in attached.kinds:
            if not kept or kind not in kept.kinds:
                notes.append(f"The {kind} is left out: {why}.")
    return notes


def losses(
    photo: Photo, format: Format, depth: int, with_gps: bool = True, all_pages: bool = False
) -> list[str]:
    """Return a sentence for each thing of the photo's that this format and depth cannot hold."""
    notes = _pixel_losses(photo, format, depth) + _tag_losses(photo, format, with_gps)
    if (stack := photo.metadata.stack) and not all_pages:
        hint = "" if format.encode_pages else " TIFF holds them all."
        notes.append(f"Only page {stack.page + 1} of {stack.count} is saved.{hint}")
    if format is formats.DNG:
        notes += _dng_losses(photo)
    return notes


def _fitted_tags(photo: Photo, format: Format, depth: int) -> Metadata:
    """Return the photo's metadata, less what this format and depth cannot hold or make untrue."""
    metadata = photo.metadata
    if photo.camera_raw and format is not formats.DNG:
        is_srgb = photo.treatment.development.colour_space == "srgb"
        metadata = replace(
            metadata, exif=exif.for_developed_picture(metadata.exif, photo.size, is_srgb)
        )
    if window_for(photo, format, depth):  # DICOM's way back to its units no longer holds.
        stale = b"DICOM value" in metadata.xmp
        metadata = replace(metadata, scale=None, xmp=b"" if stale else metadata.xmp)
    elif metadata.scale and metadata.scale.is_light and not (metadata.icc or photo.is_grey):
        metadata = replace(metadata, icc=_LINEAR_SRGB.profile)
    if format.name in ("PNG", "JPEG XL") and not profile_fits(metadata.icc, photo.is_grey):
        metadata = replace(metadata, icc=b"")  # They forbid a profile of the other kind.
    if not _keeps_other_samples(photo, format):
        metadata = replace(metadata, other_samples=None)
    if _keeps_attachments(photo, format):
        return metadata
    packet, extension = metadata.xmp, metadata.extended_xmp
    if format is not jpeg.FORMAT or metadata.attachments:
        packet, extension = xmp.joined(packet, extension), b""
    packet = attachments.xmp_without_attachments(packet)
    return replace(metadata, xmp=packet, extended_xmp=extension, attachments=None)


def fitted(photo: Photo, format: Format, depth: int, with_gps: bool, all_pages: bool) -> Photo:
    """Return the photo as it is to be written, with only the tags that will be true of the file."""
    if not with_gps:
        raw = photo.raw and replace(photo.raw, for_editors=photo.raw.for_editors.without_position())
        photo = photo.changed(
            metadata=gps.without_gps(photo.metadata),
            raw=raw if format is formats.DNG else photo.raw,
        )
    metadata = _fitted_tags(photo, format, depth)
    if not all_pages:
        metadata = replace(metadata, stack=None)
    turn = 1 if metadata.attachments is None else metadata.attachments.orientation
    if turn == 1:
        return photo.changed(metadata=metadata)
    # A gain map lies as the camera stored the picture, so the picture is stored that way again.
    pixels = turning.Turned(photo.raster, turning.inverse(turn))
    metadata = orientation.mark_turned(metadata, turn, pixels.shape[:2])
    return photo.changed(pixels=pixels, alpha=None, metadata=metadata)
