"""Giving the open photo a reference: from a file, or by adding noise to it."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from denoise_gui._base.planes import Floats
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.scores import check_reference
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, at_every_scale
from denoise_gui.editing.picture import Picture
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.ui.background.session import Session


def _as_reference(document: Document, pixels: Floats, cancel: threading.Event) -> Picture:
    """Return `pixels` as a picture that is shown as the document's photo is."""
    return Picture(at_every_scale(document.photo.with_pixels(pixels), cancel))


def load_reference(session: Session, path: Path, then: Callable[[], object]) -> None:
    """Read `path` in the background, make it the open photo's reference, and call `then`."""
    document = session.document
    assert document is not None

    def work(cancel: threading.Event) -> Picture:
        pixels = read(path).pixels
        try:
            return _as_reference(document, check_reference(pixels, document.photo.raster), cancel)
        except ValueError as error:
            raise PhotoError(f"Cannot use {path} as the reference: {error}.") from None

    def use(picture: Picture) -> None:
        document.reference, document.reference_name = picture, path.name
        session.apply()
        then()

    session.load(path, work, use)


def clean_of(document: Document) -> tuple[Photo, str]:
    """Return the clean photo to add noise to, and its name.

    That is the one that noise was last added to, or else the reference, or else the photo itself.
    """
    if document.simulated:
        photo, name, _ = document.simulated
        return photo, name
    if document.truth is None:
        return document.photo, document.name
    return document.photo.with_pixels(document.truth), document.name


def open_with_noise(
    session: Session,
    clean: Callable[[], Photo],
    name: str,
    noise: AddedNoise,
    choices: Choices,
    then: Callable[[], object] = lambda: None,
) -> None:
    """Add noise to the photo that `clean` returns, and open it with the clean one as reference.

    `clean` runs in the background, and `then` is called once the noisy photo is on show.
    """

    def build(cancel: threading.Event) -> Document:
        photo = clean()
        noisy, truth = noise.apply(photo.pixels)
        document = Document(
            photo.with_pixels(noisy).changed(raw=None), f"{name} with {noise}", cancel, choices
        )
        document.reference = _as_reference(document, truth, cancel)
        document.simulated, document.reference_name = (photo, name, noise), name
        return document

    session.open_document(build, name, then=then)


def drop_reference(session: Session) -> None:
    """Take the open photo's reference away. If noise was added, the clean photo is opened again."""
    document, choices = session.document, session.choices
    assert document is not None
    choices = replace(
        choices, panes=tuple("original" if pane == "reference" else pane for pane in choices.panes)
    )
    if document.simulated:
        photo, name, _ = document.simulated
        session.open(lambda: photo, name, choices=choices)
    else:
        document.reference, document.reference_name = None, ""
        document.change_without_undo(choices)
        session.apply()
