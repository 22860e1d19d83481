"""The comparison's actions, and the menus that offer them."""

import functools
from dataclasses import replace

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QMenu

from denoise_gui.comparison import panes
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.experiments import Experiment, experiments
from denoise_gui.editing.choices import Choices
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing import ground_truth
from denoise_gui.ui.comparing.contact_sheet import contact_sheet
from denoise_gui.ui.comparing.folder_dialog import FolderDialog
from denoise_gui.ui.comparing.noise_dialog import NoiseDialog
from denoise_gui.ui.kit.widgets import action, allow
from denoise_gui.ui.opening.photo_list import PhotoList, ask_for_photos
from denoise_gui.ui.saving import reports
from denoise_gui.ui.shell.docks import Docks


class Workbench(QObject):
    def __init__(
        self, window: QMainWindow, session: Session, canvas: Canvas, files: PhotoList, docks: Docks
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._canvas = window, session, canvas
        self._files, self._docks = files, docks
        add = functools.partial(action, self)
        self.compare = add(
            "&Compare",
            self._enter,
            "C",
            tip="Methods side by side, in a grid",
            picture="layout-grid",
        )
        self.compare.setCheckable(True)
        self.suggest = add(
            "&Suitable methods",
            self._suggest,
            tip="Fill the grid with the methods that suit this photo’s noise",
            picture="wand-sparkles",
        )
        self.add = add("&Add pane", self._add, tip="A copy of the selected pane", picture="plus")
        self.remove = add(
            "&Remove pane", self._remove, tip="Remove the selected pane", picture="minus"
        )
        self.use = add(
            "&Use this", self._use, "U", tip="Leave the grid, with the selected pane as the result"
        )
        for one, short in ((self.suggest, "Suggest"), (self.add, "Add"), (self.remove, "Remove")):
            one.setIconText(short)
        self.load = add("&Load a clean reference…", self._load_reference)
        self.noise = add("Add &noise to this photo…", self._ask_for_noise)
        self.drop = add(
            "&Drop the reference and added noise", lambda: ground_truth.drop_reference(session)
        )
        self.sheet = add("&Export a contact sheet…", self._export_sheet)
        self.folder = add(
            "Score a &folder of pairs…", self._score_folder, tip="With the methods on show"
        )
        canvas.cell_clicked.connect(self._select)
        for signal in (session.settings_changed, session.progressed):
            signal.connect(self._refresh)
        self._on_open_photo = []
        self.truth_actions = [self.load, self.noise, self.drop]
        self._experiments = QMenu("E&xperiments from the papers", window)
        for experiment in experiments():
            menu, tip = (
                self._experiments.addMenu(experiment.title),
                f"After {experiment.authors}. {experiment.look_for}",
            )
            for text, on_photo in (
                ("On a &generated scene", False),
                ("On &this photo, taken as clean", True),
            ):
                menu.addAction(
                    add(text, functools.partial(self.run, experiment, on_photo), tip=tip)
                )
            self._on_open_photo.append(menu.actions()[-1])
        self._refresh()

    @property
    def panel_actions(self) -> list[QAction]:
        titles = "Scores", "Values", "Luminance", "Sweep", "Sub-bands"
        return [self._docks.all[title].toggleViewAction() for title in titles]

    def fill(self, menu: QMenu) -> None:
        grid = [self.compare, self.use, self.suggest, self.add, self.remove]
        for group in (
            grid,
            self.truth_actions,
            self.panel_actions,
            [self.folder, self.sheet, self._experiments.menuAction()],
        ):
            menu.addSeparator()
            menu.addActions(group)

    def _refresh(self) -> None:
        document, choices = self._session.document, self._session.choices
        closed = "" if document and not self._session.preview else "Open a photo first."
        plain = closed or ("" if choices.comparing else "Choose Compare first.")
        unmeasured = closed or (
            "" if document and document.measured else "The noise is still being measured."
        )
        for one in (self.load, self.noise, *self._on_open_photo, self.compare):
            allow(one, closed)
        self.compare.setChecked(choices.comparing)
        allow(self.suggest, unmeasured)
        allow(self.add, plain or "The grid is full." * (len(choices.panes) == panes.MOST))
        allow(
            self.remove, plain or "Two panes are the fewest." * (len(choices.panes) == panes.FEWEST)
        )
        allow(
            self.use,
            plain or "Select a pane with a method." * (not isinstance(choices.edited, Settings)),
        )
        allow(
            self.drop,
            closed or ("" if document and document.reference else "There is no reference."),
        )
        allow(
            self.sheet,
            closed
            or "Wait until every pane is done." * (self._session.busy or self._session.paused),
        )

    def _show_grid(self, choices: Choices) -> None:
        # Noise cannot be judged in a small pane that holds the whole photo.
        if not self._session.choices.comparing and self._canvas.view.chosen_zoom is None:
            self._canvas.set_view(self._canvas.view.zoomed(1))
        self._docks.show("Compare")
        self._session.choose(choices)

    def _enter(self) -> None:
        choices, document = self._session.choices, self._session.document
        if choices.comparing:
            self.leave()
        elif choices.panes:
            self._show_grid(replace(choices, comparing=True))
        else:
            others = panes.suited_to(document.noise) if document and document.noise else []
            others = [one for one in others if one.name != choices.settings.name]
            self._show_grid(choices.with_grid(("original", choices.settings, *others[:2]), 1))

    def leave(self) -> None:
        self._session.look(replace(self._session.choices, comparing=False))

    def _suggest(self) -> None:
        document = self._session.document
        if document and document.noise:
            others = [
                one for one in panes.suited_to(document.noise) if one.name != document.settings.name
            ]
            grid: tuple[panes.Pane, ...] = "original", document.settings, *others
            self._show_grid(document.choices.with_grid(grid[: panes.MOST], 1))

    def _select(self, index: int) -> None:
        if self._session.choices.comparing:
            self._session.look(replace(self._session.choices, selected=index))

    def _add(self) -> None:
        choices = self._session.choices
        self._session.choose(choices.with_grid((*choices.panes, choices.edited)))

    def _remove(self) -> None:
        choices = self._session.choices
        kept = choices.panes[: choices.selected] + choices.panes[choices.selected + 1 :]
        self._session.choose(choices.with_grid(kept, choices.selected))

    def _use(self) -> None:
        choices = self._session.choices
        self._session.choose(replace(choices.with_edited(choices.edited), comparing=False))

    def _load_reference(self) -> None:
        if paths := ask_for_photos(
            self._window, self._files.folder(), "Choose the clean reference"
        ):
            ground_truth.load_reference(self._session, paths[0], lambda: self._docks.show("Scores"))

    def _ask_for_noise(self) -> None:
        document = self._session.document
        assert document is not None
        dialog = NoiseDialog(
            self._window, document.simulated[2] if document.simulated else AddedNoise(sigma=20)
        )
        dialog.accepted.connect(lambda: self.add_noise(dialog.noise))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def add_noise(self, noise: AddedNoise) -> None:
        assert self._session.document is not None
        photo, name = ground_truth.clean_of(self._session.document)
        ground_truth.open_with_noise(
            self._session,
            lambda: photo,
            name,
            noise,
            self._session.choices,
            lambda: self._docks.show("Scores"),
        )

    def run(self, experiment: Experiment, on_open_photo: bool) -> None:
        def arrange() -> None:
            self._session.set_view(experiment.view)
            self._canvas.set_view(self._canvas.view.zoomed(1))
            self._docks.show("Compare")
            panel = self._docks.show(experiment.panel)
            if experiment.panel == "Sweep":
                panel.run_noise_sweep()
            self._window.statusBar().showMessage(experiment.look_for, 30_000)

        document, choices = self._session.document, Choices().with_grid(experiment.panes)
        if on_open_photo and document:
            photo, name = ground_truth.clean_of(document)
            choices = replace(choices, settings=document.settings)
            ground_truth.open_with_noise(
                self._session, lambda: photo, name, experiment.noise, choices, arrange
            )
        elif self._files.may_leave(False, functools.partial(self.run, experiment, False)):
            self._files.clear()
            ground_truth.open_with_noise(
                self._session,
                lambda: Photo(experiment.scene()),
                "Scene",
                experiment.noise,
                choices,
                arrange,
            )

    def _score_folder(self) -> None:
        dialog = FolderDialog(self._window, self._session, self._files.folder())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.show()

    def _export_sheet(self) -> None:
        if document := self._session.document:
            sheet = contact_sheet(document, self._session.view, self._canvas.view)
            reports.export(
                self._window, self._session, "comparison", {".png": lambda: reports.as_png(sheet)}
            )
