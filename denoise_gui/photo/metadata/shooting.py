"""How a photo was taken, in words, from its EXIF."""

from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.sensor import Camera

_TIME, _APERTURE, _FOCAL_LENGTH, _LENS = 33434, 33437, 37386, 42036
_EQUIVALENT_FOCAL_LENGTH = 41989  # on a full frame


def _tags(photo: Photo) -> ifd.Values:
    block = photo.metadata.exif
    found = (
        exif.Directories.of(block) if exif.is_valid(block) else exif.Directories("<", {}, {}, {})
    )
    return ifd.Values(found.main | found.details, found.order)


def camera_of(photo: Photo) -> Camera:
    if photo.raw:
        return photo.raw.camera
    tags = _tags(photo)
    return Camera(tags.text(exif.MAKE), tags.text(exif.MODEL), int(tags.first(exif.ISO)))


def exposure_time(photo: Photo) -> float:
    """In seconds; 0 where the file does not say."""
    native = photo.metadata.native
    return _tags(photo).first(_TIME) or (native.seconds if native else 0)


def f_number(photo: Photo) -> float:
    """0 where the file does not say."""
    return _tags(photo).first(_APERTURE)


def crop_factor(photo: Photo) -> float:
    """How many times smaller than a full frame its sensor is; 0 where the file does not say."""
    tags = _tags(photo)
    focal_length = tags.first(_FOCAL_LENGTH)
    return tags.first(_EQUIVALENT_FOCAL_LENGTH) / focal_length if focal_length > 0 else 0


def shooting_facts(photo: Photo) -> list[str]:
    """The camera, the lens, ISO, and the exposure, as far as the file says."""
    tags, camera = _tags(photo), camera_of(photo)
    seconds, aperture, focal_length = map(tags.first, (_TIME, _APERTURE, _FOCAL_LENGTH))
    facts = [camera.name, tags.text(_LENS).strip("- ")]
    facts += [f"ISO {camera.iso}"] * (camera.iso > 0)
    facts += [f"{focal_length:.4g} mm"] * (focal_length > 0)
    facts += [f"f/{aperture:.2g}"] * (aperture > 0)
    if seconds > 0:
        facts.append(f"1/{1 / seconds:.0f} s" if seconds < 0.3 else f"{seconds:.4g} s")
    return [" ".join(fact.split())[:60] for fact in facts if fact]
