"""How a photo was taken, in words, from its EXIF."""

from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.sensor import Camera

_TIME, _APERTURE, _FOCAL_LENGTH, _LENS = 33434, 33437, 37386, 42036  # EXIF tags
_EQUIVALENT_FOCAL_LENGTH = 41989  # on a full frame
_LONGEST_AS_A_FRACTION = 0.3  # seconds: a shorter exposure is written like 1/60
_LONGEST_FACT = 60  # characters


def _tags(photo: Photo) -> ifd.Values:
    """A photo's main and detailed EXIF tags together; none if it has no sound EXIF."""
    block = photo.metadata.exif
    if not exif.is_valid(block):
        return ifd.Values({}, "<")
    directories = exif.Directories.of(block)
    return ifd.Values(directories.main | directories.details, directories.order)


def camera_of(photo: Photo) -> Camera:
    """The make, model and ISO that a photo was taken with; each is empty or 0 if it is unknown."""
    if photo.raw:
        return photo.raw.camera
    tags = _tags(photo)
    return Camera(tags.text(exif.MAKE), tags.text(exif.MODEL), int(tags.first(exif.ISO)))


def exposure_time(photo: Photo) -> float:
    """A photo's exposure time in seconds; 0 where the file does not say."""
    native = photo.metadata.native
    return _tags(photo).first(_TIME) or (native.seconds if native else 0)


def f_number(photo: Photo) -> float:
    """The aperture that a photo was taken at, such as 2.8; 0 where the file does not say."""
    return _tags(photo).first(_APERTURE)


def crop_factor(photo: Photo) -> float:
    """How many times smaller than a full frame a photo's sensor is; 0 if the file does not say."""
    tags = _tags(photo)
    focal_length = tags.first(_FOCAL_LENGTH)
    return tags.first(_EQUIVALENT_FOCAL_LENGTH) / focal_length if focal_length > 0 else 0


def shooting_facts(photo: Photo) -> list[str]:
    """Short phrases for the camera, the lens, ISO and the exposure, as far as the file says."""
    tags = _tags(photo)
    camera = camera_of(photo)
    seconds, aperture, focal_length = map(tags.first, (_TIME, _APERTURE, _FOCAL_LENGTH))
    facts = [camera.name, tags.text(_LENS).strip("- ")]
    if camera.iso > 0:
        facts.append(f"ISO {camera.iso}")
    if focal_length > 0:
        facts.append(f"{focal_length:.4g} mm")
    if aperture > 0:
        facts.append(f"f/{aperture:.2g}")
    if seconds >= _LONGEST_AS_A_FRACTION:
        facts.append(f"{seconds:.4g} s")
    elif seconds > 0:
        facts.append(f"1/{1 / seconds:.0f} s")
    return [" ".join(fact.split())[:_LONGEST_FACT] for fact in facts if fact]
