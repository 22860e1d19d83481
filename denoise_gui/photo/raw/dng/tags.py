"""The numbers of the tags that we read or write, and which of a source's tags a new DNG repeats."""

from dataclasses import dataclass, field, replace
from typing import Self

from denoise_gui.photo.metadata import ifd, positions

SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
STRIP_OFFSETS, ORIENTATION, SAMPLES, ROWS_PER_STRIP, STRIP_SIZES = 273, 274, 277, 278, 279
PLANAR, PREDICTOR, TILE_WIDTH, TILE_HEIGHT, TILE_OFFSETS, TILE_SIZES = 284, 317, 322, 323, 324, 325
SUB_DIRECTORIES, SAMPLE_FORMAT, XMP, IPTC = 330, 339, 700, 33723
YCBCR_COEFFICIENTS, SUBSAMPLING, YCBCR_POSITIONING, REFERENCE_LEVELS = 529, 530, 531, 532
PATTERN_SIZE, PATTERN = 33421, 33422
VERSION, BACKWARD_VERSION, UNIQUE_MODEL = 50706, 50707, 50708
PLANE_COLOURS, LAYOUT, LINEARISATION = 50710, 50711, 50712
BLACK_SIZE, BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW, WHITE = 50713, 50714, 50715, 50716, 50717
SCALE, CROP_ORIGIN, CROP_SIZE = 50718, 50719, 50720
MATRIX_1, MATRIX_2, CALIBRATION_1, CALIBRATION_2 = 50721, 50722, 50723, 50724
ANALOG_BALANCE, NEUTRAL, WHITE_XY, BASELINE_EXPOSURE = 50727, 50728, 50729, 50730
GREEN_SPLIT, PRIVATE_DATA, ILLUMINANT_1, ILLUMINANT_2 = 50733, 50740, 50778, 50779
ACTIVE_AREA, MASKED_AREAS, EXTRA_PROFILES, PREVIEW_SPACE = 50829, 50830, 50933, 50970
ROW_INTERLEAVE, COLUMN_INTERLEAVE = 50975, 52547
OPCODES_1, OPCODES_2, OPCODES_3, NOISE_PROFILE, USER_CROP = 51008, 51009, 51022, 51041, 51125
GAIN_TABLES = 52525, 52544
CALIBRATION_SIGNATURE, PROFILE_SIGNATURE, NOISE_REDUCTION = 50931, 50932, 50935
FORWARD_1, FORWARD_2 = 50964, 50965
BIG_TABLE_OFFSETS, BIG_TABLE_SIZES = 52541, 52542
JXL_DISTANCE, JXL_EFFORT, JXL_DECODE_SPEED = 52553, 52554, 52555
# For each light that a camera is described under: that light, and its three matrices.
BY_ILLUMINANT = (
    (ILLUMINANT_1, MATRIX_1, CALIBRATION_1, FORWARD_1),
    (ILLUMINANT_2, MATRIX_2, CALIBRATION_2, FORWARD_2),
    (52529, 52531, 52530, 52532),
)
MOSAIC_DATA, LINEAR_DATA = 32803, 34892  # values of PHOTOMETRIC
D65 = 21  # a value of ILLUMINANT_1

_ORIGINAL_FILE = 50828, 50973  # and its digest
_DNG_RANGE = range(VERSION, 53000)
_CODING = 50974, JXL_DISTANCE, JXL_EFFORT, JXL_DECODE_SPEED  # The first is SubTileBlockSize.
_PREVIEWS = range(50966, 50973)  # from PreviewApplicationName to RawImageDigest
_IDENTITY = 50781, 51111, 51114  # RawDataUniqueID, NewRawImageDigest, CacheVersion
# The first three are ChromaBlurRadius, AntiAliasStrength and BestQualityScale.
_RENDERING_HINTS = 50737, 50738, 50780, NOISE_REDUCTION
BIG_TABLES = {52540, BIG_TABLE_OFFSETS, BIG_TABLE_SIZES, 52550}  # with their digests and groups
# How the source stored its samples; its own previews, identity and digests; and its noise.
_NOT_PASSED_ON = {
    *range(PLANE_COLOURS, WHITE + 1), ACTIVE_AREA, MASKED_AREAS, CROP_ORIGIN, CROP_SIZE,
    OPCODES_1, OPCODES_2, ROW_INTERLEAVE, COLUMN_INTERLEAVE, *_CODING,
    *_PREVIEWS, *_IDENTITY, NOISE_PROFILE, EXTRA_PROFILES,
}  # fmt: skip
# These speak of places, and so hold for the same pixels only.
GEOMETRY = {SCALE, CROP_ORIGIN, CROP_SIZE, USER_CROP, OPCODES_2, OPCODES_3, *GAIN_TABLES}
GEOMETRY |= {0x7031, 0x7032, 0x7034, 0x7035, 0x7036, 0x7037}  # Sony's lens corrections
# These lie beside the sensor's data, and all others in the main directory.
OF_THE_IMAGE = GEOMETRY - {GAIN_TABLES[1]} | {GREEN_SPLIT, *_RENDERING_HINTS}
# These speak of the camera's own colours.
COLOUR = {*range(MATRIX_1, WHITE_XY + 1), *(tag for tags in BY_ILLUMINANT for tag in tags)}


def passed_on(directory: ifd.Directory) -> ifd.Directory:
    """Return those entries of a source DNG's directory that a new DNG repeats."""
    wanted = (tag for tag in directory if tag in _DNG_RANGE or tag == IPTC)
    return {tag: directory[tag] for tag in wanted if tag not in _NOT_PASSED_ON}


@dataclass(frozen=True)
class ForEditors:
    """What a RAW file holds for an editor, ready for a DNG of the same byte order."""

    order: str = "<"
    main: ifd.Directory = field(default_factory=dict)
    image: ifd.Directory = field(default_factory=dict)  # beside the sensor's data
    profiles: tuple[bytes, ...] = ()  # further camera profiles, each a small TIFF
    big_tables: tuple[bytes, ...] = ()  # the data of creative profiles and of masks
    lost: tuple[str, ...] = ()  # what cannot be passed on, in sentences

    def without_position(self) -> Self:
        """Return these tags with the place where the photo was taken blanked out.

        A copy of the whole original is dropped: it is compressed, and so cannot be searched.
        """
        main = {}
        for tag, entry in self.main.items():
            if tag in (PRIVATE_DATA, IPTC):
                main[tag] = replace(entry, value=positions.blanked(entry.value))
            elif tag not in _ORIGINAL_FILE:
                main[tag] = entry
        return replace(self, main=main)
