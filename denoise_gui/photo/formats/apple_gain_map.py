"""An iPhone's HDR gain map, as that of an Ultra HDR JPEG.

Apple's is described in its "Applying Apple HDR effect to your photos". The JPEG's is announced
twice, as Android's Ultra HDR format asks: in Adobe's XMP, and as ISO 21496-1 has it.
"""

import io
import math
import re
import struct
from dataclasses import replace

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Bytes
from denoise_gui.photo.formats.jpeg_segments import iso_gain_map_segment
from denoise_gui.photo.metadata import attachments, exif, ifd, xmp
from denoise_gui.photo.model import Metadata

KIND = "urn:com:apple:photo:2020:aux:hdrgainmap"  # of a HEIC's auxiliary image
_HEADROOM = re.compile(rb"""HDRGainMapHeadroom\s*(?:=\s*["']|>)\s*(\d{1,3}(?:\.\d+)?)""")
_NOTE_MARK, _NOTE_HEADER_SIZE = b"Apple iOS\0", 14
_NOTE_HEADROOM, _NOTE_GAIN = 33, 48  # tags of the maker note
_QUALITY = 90
_ADOBE = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
_GOOGLE = "http://ns.google.com/photos/1.0/container/"
_ISO_VERSIONS = bytes(4)  # the oldest that a reader may have, and the writer's
_ISO_IN_THE_PICTURES_COLOURS = 0x40  # a flag
_MILLION = 1_000_000


def _stops_by_maker_note(block: bytes) -> float:
    """Return the headroom that an EXIF block's maker note gives, by Apple's formula; or 0."""
    note = exif.Directories.of(block).details.get(exif.MAKER_NOTE) if block else None
    if note is None or not note.value.startswith(_NOTE_MARK):
        return 0
    # Its positions count from its own start.
    tiff = ifd.Structure(ifd.header(_NOTE_HEADER_SIZE, ">") + note.value[ifd.HEADER_SIZE :])
    tags = ifd.Values(tiff.directory(tiff.first), ">")
    if _NOTE_HEADROOM not in tags.entries or _NOTE_GAIN not in tags.entries:
        return 0
    gain = tags.first(_NOTE_GAIN)
    if tags.first(_NOTE_HEADROOM) < 1:
        return 1.8 - 20 * gain if gain <= 0.01 else 1.601 - 0.101 * gain
    return 3 - 70 * gain if gain <= 0.01 else 2.303 - 0.303 * gain


def headroom_in(data: bytes, block: bytes) -> float:
    """Return by how many stops a HEIC's brightest white is over a plain one; 0 if that is unknown.

    `data` is the file, and `block` its valid EXIF, or empty.
    """
    match = _HEADROOM.search(data)
    return math.log2(max(1, float(match[1]))) if match else max(0, _stops_by_maker_note(block))


def _packet(attributes: str, elements: str = "") -> bytes:
    return (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{xmp.RDF}">'
        f'<rdf:Description rdf:about="" {_ADOBE} {attributes}>{elements}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def _as_jpeg(samples: Bytes, stops: float) -> bytes:
    """Return Apple's samples (height, width) as a JPEG of the gain's log, from 0 to `stops`."""
    levels = np.arange(256) / 255
    by_rec_709 = np.where(levels < 0.081, levels / 4.5, ((levels + 0.099) / 1.099) ** (1 / 0.45))
    logs = np.log2(1 + (2**stops - 1) * by_rec_709) / stops
    settings = {"GainMapMin": 0, "GainMapMax": stops, "Gamma": 1, "OffsetSDR": 0, "OffsetHDR": 0}
    settings |= {"HDRCapacityMin": 0, "HDRCapacityMax": stops}
    attributes = " ".join(f'hdrgm:{name}="{value:.6f}"' for name, value in settings.items())
    in_iso_order = ("HDRCapacityMin", "HDRCapacityMax", "GainMapMin", "GainMapMax", "Gamma")
    iso = _ISO_VERSIONS + bytes([_ISO_IN_THE_PICTURES_COLOURS])
    for name in (*in_iso_order, "OffsetSDR", "OffsetHDR"):
        iso += struct.pack(">2I", round(settings[name] * _MILLION), _MILLION)
    image, file = Image.fromarray(np.rint(255 * logs).astype(np.uint8)[samples]), io.BytesIO()
    packet = _packet(f'{attributes} hdrgm:BaseRenditionIsHDR="False"')
    image.save(file, "JPEG", quality=_QUALITY, xmp=packet, extra=iso_gain_map_segment(iso))
    return file.getvalue()


def attached(metadata: Metadata, samples: Bytes, stops: float) -> Metadata:
    """Return an upright picture's metadata with its gain map, whose samples are (height, width)."""
    gain_map = _as_jpeg(samples, stops)
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg" {item}/></rdf:li>'
        for item in (
            'Item:Semantic="Primary"',
            f'Item:Semantic="GainMap" Item:Length="{len(gain_map)}"',
        )
    )
    announcement = _packet(
        f'xmlns:Container="{_GOOGLE}" xmlns:Item="{_GOOGLE}item/"',
        f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>",
    )
    return replace(
        metadata,
        xmp=xmp.merged(metadata.xmp, announcement),
        attachments=attachments.Attachments(
            (attachments.Piece(attachments.GAIN_MAP, gain_map, attributes=0),),
            attachments.new_index(),
            iso_gain_map_segment(_ISO_VERSIONS),
        ),
    )
