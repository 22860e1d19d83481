"""A camera's name as Adobe's DNG Converter spells it. Lightroom finds its profiles by that name."""

import re

from denoise_gui.photo.raw.sensor import Camera

# By the first word of EXIF's make, or of its model, in lower case.
_BRANDS = {
    "canon": "Canon",
    "fujifilm": "Fujifilm",
    "hasselblad": "Hasselblad",
    "kodak": "Kodak",
    "leica": "Leica",
    "nikon": "Nikon",
    "olympus": "Olympus",
    "om": "OM Digital Solutions",
    "panasonic": "Panasonic",
    "pentax": "Pentax",
    "ricoh": "Ricoh",
    "samsung": "Samsung",
    "sony": "Sony",
}
# A camera that is sold under several names goes by one of them. Here are the others, by that one.
_OTHER_NAMES = {
    "EOS 100D": ("EOS Rebel SL1", "EOS Kiss X7"),
    "EOS 200D": ("EOS Rebel SL2", "EOS Kiss X9"),
    "EOS 250D": ("EOS Rebel SL3", "EOS Kiss X10", "EOS 200D II"),
    "EOS 300D": ("EOS Digital Rebel", "EOS Kiss Digital", "EOS 300D Digital"),
    "EOS 350D": ("EOS Digital Rebel XT", "EOS Kiss Digital N", "EOS 350D Digital"),
    "EOS 400D": ("EOS Digital Rebel XTi", "EOS Kiss Digital X", "EOS 400D Digital"),
    "EOS 450D": ("EOS Digital Rebel XSi", "EOS Kiss X2"),
    "EOS 500D": ("EOS Rebel T1i", "EOS Kiss X3"),
    "EOS 550D": ("EOS Rebel T2i", "EOS Kiss X4"),
    "EOS 600D": ("EOS Rebel T3i", "EOS Kiss X5"),
    "EOS 650D": ("EOS Rebel T4i", "EOS Kiss X6i"),
    "EOS 700D": ("EOS Rebel T5i", "EOS Kiss X7i"),
    "EOS 750D": ("EOS Rebel T6i", "EOS Kiss X8i"),
    "EOS 760D": ("EOS Rebel T6s", "EOS 8000D"),
    "EOS 800D": ("EOS Rebel T7i", "EOS Kiss X9i"),
    "EOS 850D": ("EOS Rebel T8i", "EOS Kiss X10i"),
    "EOS 1000D": ("EOS Digital Rebel XS", "EOS Kiss F"),
    "EOS 1100D": ("EOS Rebel T3", "EOS Kiss X50"),
    "EOS 1200D": ("EOS Rebel T5", "EOS Kiss X70"),
    "EOS 1300D": ("EOS Rebel T6", "EOS Kiss X80"),
    "EOS 1500D": ("EOS Rebel T7", "EOS Kiss X90", "EOS 2000D"),
    "EOS 3000D": ("EOS Rebel T100", "EOS 4000D"),
    "EOS 77D": ("EOS 9000D",),
    "EOS M50": ("EOS Kiss M",),
    "EOS M50 Mark II": ("EOS Kiss M2",),
    "DC-G99": ("DC-G90", "DC-G91", "DC-G95"),
    "DMC-G8": ("DMC-G80", "DMC-G81", "DMC-G85"),
    "DMC-GX85": ("DMC-GX80", "DMC-GX7MK2"),
}
_USUAL_NAME = {other.casefold(): name for name, others in _OTHER_NAMES.items() for other in others}
# By brand: a pattern in EXIF's model, and what takes its place.
_RESPELLINGS = {
    "Canon": (("m2$", " Mark II"), ("m3$", " Mark III")),
    "Nikon": (("_", " "), ("COOLPIX", "Coolpix")),
    "Olympus": ((r"(?<=\d)Mark(?=I)", " Mark "),),
    "OM Digital Solutions": ((r"(?<=\d)Mark(?=I)", " Mark "),),
}


def unique_model(camera: Camera) -> str:
    """Return the UniqueCameraModel for a camera: "Nikon Z 6 2" where EXIF has "NIKON Z 6_2"."""
    first_word, _, rest = camera.model.partition(" ")
    if first_word.casefold() in _BRANDS:  # Ricoh makes cameras that are called Pentax.
        brand, model = _BRANDS[first_word.casefold()], rest
    else:
        brand, model = _BRANDS.get(camera.make.partition(" ")[0].casefold(), ""), camera.model
    if not (brand and model):
        return camera.name or "Unknown camera"
    for pattern, replacement in _RESPELLINGS.get(brand, ()):
        model = re.sub(pattern, replacement, model)
    return f"{brand} {_USUAL_NAME.get(model.casefold(), model)}"
