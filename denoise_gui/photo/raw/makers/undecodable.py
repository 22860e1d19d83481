"""The makers' compressions that have no open decoder. LibRaw calls them damaged, or shows noise."""

from denoise_gui.photo.metadata import exif
from denoise_gui.photo.model import NoDecoder
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.exif_block import images_in

_NIKON_COMPRESSION, _SONY_COMPRESSION_2 = 34713, 32766  # values of COMPRESSION
_JPEG_XS_START = b"\xff\x10\xff\x50"


def check(data: bytes) -> None:
    """Raise NoDecoder, with the cause and the way out, if a RAW file's bytes are compressed so."""
    images = images_in(data)
    is_sony = bool(images) and images[0].text(exif.MAKE).upper().startswith("SONY")
    for image in images:
        compression, start = image.first(tags.COMPRESSION), int(image.first(tags.STRIP_OFFSETS))
        if compression == _NIKON_COMPRESSION and data.startswith(_JPEG_XS_START, start):
            name, setting = "Nikon's High Efficiency compression", "Lossless compression"
        elif compression == _SONY_COMPRESSION_2 and is_sony:
            name, setting = "Sony's newest lossy compression", "Lossless Compressed"
        else:
            continue
        raise NoDecoder(
            f"it has {name}, for which there is no open decoder. Convert it with Adobe's free DNG "
            f"Converter, and open the DNG. In the camera, choose “{setting}” for RAW files"
        )
