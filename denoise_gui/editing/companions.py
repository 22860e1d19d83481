"""Files that go with a photo, such as a guide or a reference, and photos made by adding noise.

Each is prepared in the background, and goes to the photo that it was asked for, even if the user
has moved on by then.
"""

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Mapped, Samples
from denoise_gui._base.threads import for_each
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.others.laying import lay
from denoise_gui.comparison.panes import MOST
from denoise_gui.comparison.scores import check_reference
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import at_every_scale
from denoise_gui.editing.picture import OthersPane, Reference
from denoise_gui.editing.pyramid import Pyramid
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shot import Experiment, MadeShot, Shot
from denoise_gui.engine.measuring import packing_for
from denoise_gui.engine.store import Store
from denoise_gui.engine.tiles import TILE_SIZE
from denoise_gui.methods.user_model import library
from denoise_gui.methods.user_model.package import ModelFile
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.guide import Guide


def load_guide(session: Session, key: str, path: Path) -> None:
    """Read a guide for the current photo, and set the parameter `key` to it."""
    shot, shoot = session.shot, session.shoot
    assert shot is not None

    def use(guide: Guide) -> None:
        try:
            guide.check_fits(shot.size or guide.pixels.shape)
        except ValueError as error:
            session.failed.emit(PhotoError(f"Cannot use it: {error}."))
        else:
            shoot.change(shot, shot.choices.with_values({key: guide}))

    shoot.originals.add(path)
    session.load(f"Opening {path.name}…", lambda _: Guide(path), use)


def load_model(session: Session, path: Path) -> None:
    """Try a user's model, list it, and make it the method of the current photo's edited pane."""
    shot, shoot = session.shot, session.shoot
    file = ModelFile.at(path)

    def work(_: threading.Event) -> None:
        Settings.checked("model", {"file": file}).available()
        library.add(file)

    def use(_: None) -> None:
        if shot is not None:
            edited = shot.choices.edited
            before = edited if isinstance(edited, Settings) else shot.settings
            settings = before.with_method("model").with_value("file", file)
            shoot.change(shot, shot.choices.with_edited(settings))

    session.load(f"Loading {path.name}…", work, use)


def _as_reference(photo: Photo, pixels: Floats, name: str, cancel: threading.Event) -> Reference:
    """`pixels` as a reference that is shown as `photo` is."""
    return Reference(at_every_scale(photo.with_pixels(pixels), cancel), name)


def load_reference(session: Session, path: Path, then: Callable[[], object]) -> None:
    """Read a clean reference for the photo on show, and call `then`."""
    shot, document = session.shot, session.document
    assert shot and document

    def work(cancel: threading.Event) -> Reference:
        pixels = read(path).pixels
        try:
            pixels = check_reference(pixels, document.photo.raster)
        except ValueError as error:
            raise PhotoError(f"Cannot use {path} as the reference: {error}.") from None
        return _as_reference(document.photo, pixels, path.name, cancel)

    def use(reference: Reference) -> None:
        shot.reference = reference
        session.shoot.changed.emit()
        then()

    session.shoot.originals.add(path)
    session.load(f"Opening {path.name}…", work, use)


def load_others_result(
    session: Session, path: Path, in_selected_pane: bool, then: Callable[[], object]
) -> None:
    """Lay another program's result on the photo on show, give it a pane, and call `then`."""
    shot, document = session.shot, session.document
    assert shot and document
    belongs_to, photo, reference = (shot.content, shot.page), document.photo, document.truth

    def work(cancel: threading.Event) -> OthersPane:
        # For RAW it becomes the sensor's light again, to be developed as our own results are.
        source, raw = document.original.source.levels[0], photo.sensor and photo.camera_raw
        if raw:
            laid = lay(path, Mapped(source, to_encoded), from_srgb=np.linalg.pinv(raw.to_srgb))
        else:
            laid = lay(path, source, None if reference is None else Samples(reference))
        kept = Store(source.shape, packing_for(photo))
        pyramid = Pyramid(kept, kept.packing)

        def keep(tile: Tile) -> None:
            planes = laid.picture.planes(tile)
            kept.put(tile, to_linear(planes) if raw else planes)
            pyramid.add(tile)

        for_each(source.frame.blocks(TILE_SIZE), keep, cancel)
        return OthersPane(path.name, laid.covered, laid.remark, pyramid, belongs_to)

    def use(pane: OthersPane) -> None:
        choices = shot.choices
        if in_selected_pane and choices.comparing:
            session.shoot.change(shot, choices.with_edited(pane))
        else:
            session.shoot.change(shot, choices.with_another_pane(pane, MOST))
        then()

    session.shoot.originals.add(path)
    session.load(f"Laying {path.name} on the photo…", work, use)


def experiment_of(shot: Shot | None) -> Experiment | None:
    """How noise was added to a photo; None if none was."""
    return shot.experiment if isinstance(shot, MadeShot) else None


def _with_noise(
    experiment: Experiment, folder: Path, choices: Choices, cancel: threading.Event
) -> MadeShot:
    clean, name, noise, _ = experiment
    noisy, truth = noise.apply(clean.pixels)
    photo = clean.with_pixels(noisy).changed(raw=None)
    path = folder / f"{Path(name).stem}-noisy.png"
    choices = choices.with_original_for(lambda pane: isinstance(pane, OthersPane))
    shot = MadeShot(photo, f"{name} with {noise}", path, choices)
    shot.experiment, shot.reference = experiment, _as_reference(photo, truth, name, cancel)
    return shot


def add_noise(
    session: Session, noise: AddedNoise, choices: Choices, then: Callable[[], object]
) -> None:
    """List the photo on show again, with `noise` in place of any added before, and call `then`.

    The clean photo is its reference, if it has one. The photo itself keeps its settings.
    """
    shot, document, shoot = session.shot, session.document, session.shoot
    assert shot and document
    earlier = experiment_of(shot)
    if earlier:
        experiment = earlier._replace(noise=noise)
    else:
        truth = document.truth
        clean = document.photo if truth is None else document.photo.with_pixels(truth)
        experiment = Experiment(clean, shot.name, noise, shot)

    def show(noisy: MadeShot) -> None:
        if session.shot is shot:
            noisy.viewport = session.viewport()
        shoot.insert(noisy, after=shot)
        if earlier:
            shoot.discard(shot)
        then()

    folder = shot.path.parent
    session.load(
        "Adding noise…", lambda cancel: _with_noise(experiment, folder, choices, cancel), show
    )


def open_scene(
    session: Session,
    scene: Callable[[], Floats],
    noise: AddedNoise,
    choices: Choices,
    folder: Path,
    then: Callable[[], object],
) -> None:
    """Open a generated scene with noise added, in place of the listed photos, and call `then`."""

    def work(cancel: threading.Event) -> MadeShot:
        experiment = Experiment(Photo(scene()), "Scene", noise, None)
        return _with_noise(experiment, folder, choices, cancel)

    def show(shot: MadeShot) -> None:
        height, width = shot.photo.size
        shot.viewport = session.viewport().showing(width, height).zoomed(1)
        session.shoot.list_anew([shot], shot)
        then()

    session.load("Making the scene…", work, show)


def drop_reference(session: Session) -> None:
    """Take the current photo's reference away. If noise was added, go back to the clean photo."""
    shot, shoot = session.shot, session.shoot
    assert shot is not None
    experiment = experiment_of(shot)
    if experiment is None:
        shot.reference = None
        shoot.changed.emit()
        return
    if experiment.origin and experiment.origin in shoot.shots:
        experiment.origin.reference = None
        shoot.go_to(experiment.origin)
    else:
        path = shot.path.with_stem(Path(experiment.name).stem)
        shoot.insert(MadeShot(experiment.clean, experiment.name, path, shot.choices), after=shot)
    shoot.discard(shot)
