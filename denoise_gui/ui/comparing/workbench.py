"""The comparison's actions, and the menus that offer them."""

import functools
from dataclasses import replace

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QMenu

from denoise_gui.comparison import panes
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.experiments import Experiment, experiments, texture_experiment
from denoise_gui.editing import companions
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.scoring import report_maker
from denoise_gui.editing.session import Session
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.blind_dialog import BlindDialog
from denoise_gui.ui.comparing.contact_sheet import contact_sheet
from denoise_gui.ui.comparing.folder_dialog import FolderDialog
from denoise_gui.ui.comparing.noise_dialog import NoiseDialog
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.widgets import action, allow
from denoise_gui.ui.opening.opener import Opener, ask_for_photos
from denoise_gui.ui.saving import reports
from denoise_gui.ui.shell.docks import Docks


class Workbench(QObject):
    """Owns the actions for the grid of panes, the reference, and the papers' experiments."""

    def __init__(
        self, window: QMainWindow, session: Session, canvas: Canvas, files: Opener, docks: Docks
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._canvas = window, session, canvas
        self._files, self._docks = files, docks
        new_action = functools.partial(action, self)
        self.compare = new_action(
            "&Compare",
            self._enter_or_leave,
            "C",
            tip="Methods side by side, in a grid",
            picture="layout-grid",
        )
        self.compare.setCheckable(True)
        self.suggest = new_action(
            "&Suitable methods",
            self._suggest,
            tip="Fill the grid with the methods that suit this photo’s noise",
            picture="wand-sparkles",
        )
        self.add = new_action(
            "&Add pane", self._add_pane, tip="A copy of the selected pane", picture="plus"
        )
        self.remove = new_action(
            "&Remove pane", self._remove_pane, tip="Remove the selected pane", picture="minus"
        )
        self.use = new_action(
            "&Use this",
            self._use_selected,
            "U",
            tip="Leave the grid, with the selected pane as the result",
        )
        self.suggest.setIconText("Suggest")
        self.add.setIconText("Add")
        self.remove.setIconText("Remove")
        self.load = new_action("&Load a clean reference…", self._load_reference)
        self.noise = new_action("Add &noise to this photo…", self._ask_for_noise)
        self.drop = new_action(
            "&Drop the reference and added noise", lambda: companions.drop_reference(session)
        )
        self.sheet = new_action("&Export a contact sheet…", self._export_sheet)
        self.others = new_action(
            "Add another &program’s result…",
            self.load_others_result,
            tip="A picture that another program made of this photo, as a pane",
        )
        self.blind = new_action(
            "&Blind test…", self._test_blind, tip="The panes shuffled and unnamed, until you pick"
        )
        self.report = new_action(
            "Export a repor&t…",
            self._export_report,
            tip="One HTML page of crops, scores and settings",
        )
        self.chart = new_action(
            "Dead-leaves c&hart",
            lambda: self.run(texture_experiment(), False),
            tip="How much texture each method keeps, on the chart of ISO/TS 19567-2",
        )
        self.folder = new_action(
            "Score a &folder of pairs…", self._score_folder, tip="With the methods on show"
        )
        canvas.cell_clicked.connect(self._select_pane)
        for signal in (session.settings_changed, session.progressed):
            signal.connect(self._refresh)
        self._on_open_photo = []  # the experiments' actions that need a photo
        self.truth_actions = [self.load, self.noise, self.drop]
        self._experiments = QMenu("E&xperiments from the papers", window)
        for experiment in experiments():
            menu = self._experiments.addMenu(experiment.title)
            tip = f"After {experiment.authors}. {experiment.look_for}"
            for text, on_photo in (
                ("On a &generated scene", False),
                ("On &this photo, taken as clean", True),
            ):
                menu.addAction(
                    new_action(text, functools.partial(self.run, experiment, on_photo), tip=tip)
                )
            self._on_open_photo.append(menu.actions()[-1])
        self._refresh()

    @property
    def panel_actions(self) -> list[QAction]:
        """The actions that show or hide each of the comparison's panels."""
        titles = "Scores", "Values", "Luminance", "Sweep", "Sub-bands", "Texture"
        return [self._docks.all[title].toggleViewAction() for title in titles]

    def fill(self, menu: QMenu) -> None:
        """Add the workbench's actions to a menu, in groups."""
        grid = [
            self.compare,
            self.use,
            self.suggest,
            self.add,
            self.remove,
            self.others,
            self.blind,
        ]
        for group in (
            grid,
            self.truth_actions,
            self.panel_actions,
            [self.folder, self.sheet, self.report, self.chart, self._experiments.menuAction()],
        ):
            menu.addSeparator()
            menu.addActions(group)

    def _refresh(self) -> None:
        """Enable each action, or grey it with the first reason why it cannot be used."""
        session = self._session
        document = session.document
        choices = session.choices
        # Each of these is a reason, or "" where it does not apply.
        no_photo = "" if document else "Open a photo first."
        no_grid = "" if choices.comparing else "Choose Compare first."
        unmeasured = "" if document and document.measured else "The noise is still being measured."
        grid_full = "The grid is full." if len(choices.panes) == panes.MOST else ""
        too_few = "Two panes are the fewest." if len(choices.panes) == panes.FEWEST else ""
        no_method = "" if isinstance(choices.edited, Settings) else "Select a pane with a method."
        no_reference = "" if document and document.reference else "There is no reference."
        unfinished = "Wait until every pane is done." if session.busy or session.paused else ""
        for command in (self.load, self.noise, self.others, *self._on_open_photo, self.compare):
            allow(command, no_photo)
        self.compare.setChecked(choices.comparing)
        allow(self.suggest, no_photo or unmeasured)
        allow(self.add, no_photo or no_grid or grid_full)
        allow(self.remove, no_photo or no_grid or too_few)
        allow(self.use, no_photo or no_grid or no_method)
        allow(self.drop, no_photo or no_reference)
        allow(self.sheet, no_photo or unfinished)
        allow(self.report, no_photo or unfinished or unmeasured)
        is_alone = len(set(choices.shown) - {"original"}) < 2
        alone = "It needs two different panes besides the original." if is_alone else ""
        allow(self.blind, no_photo or no_grid or alone or unfinished)

    def _show_grid(self, choices: Choices) -> None:
        """Take choices that have a grid, as an undo step, and bring up the Compare panel."""
        # Noise cannot be judged in a small pane that holds the whole photo.
        if not self._session.choices.comparing and self._canvas.view.chosen_zoom is None:
            self._canvas.set_view(self._canvas.view.zoomed(1))
        self._docks.show("Compare")
        self._session.choose(choices)

    def _enter_or_leave(self) -> None:
        """Leave the grid, or return to it, or make a first: original, result and two others."""
        choices, document = self._session.choices, self._session.document
        if choices.comparing:
            self.leave()
        elif choices.panes:
            self._show_grid(replace(choices, comparing=True))
        else:
            others = panes.suited_to(document.noise) if document and document.noise else []
            others = [settings for settings in others if settings.name != choices.settings.name]
            self._show_grid(choices.with_grid(("original", choices.settings, *others[:2]), 1))

    def leave(self) -> None:
        """Go back from the grid to the result. The panes are kept for the next time."""
        self._session.change_without_undo(replace(self._session.choices, comparing=False))

    def _suggest(self) -> None:
        """Fill the grid with the original, the result, and the methods that suit the noise."""
        document = self._session.document
        if document and document.noise:
            others = [
                settings
                for settings in panes.suited_to(document.noise)
                if settings.name != document.settings.name
            ]
            grid: tuple[panes.Pane, ...] = "original", document.settings, *others
            self._show_grid(document.choices.with_grid(grid[: panes.MOST], 1))

    def _select_pane(self, index: int) -> None:
        if self._session.choices.comparing:
            self._session.change_without_undo(replace(self._session.choices, selected=index))

    def _add_pane(self) -> None:
        self._session.choose(self._session.choices.with_selected_copied())

    def _remove_pane(self) -> None:
        self._session.choose(self._session.choices.without_selected())

    def _use_selected(self) -> None:
        self._session.choose(self._session.choices.using_selected())

    def _load_reference(self) -> None:
        paths = ask_for_photos(self._window, self._files.folder(), "Choose the clean reference")
        if paths:
            companions.load_reference(self._session, paths[0], lambda: self._docks.show("Scores"))

    def load_others_result(self, in_selected_pane: bool = False) -> None:
        """Ask for another program's result, and show it in a new pane or in the selected one."""
        title = "Choose another program’s result"
        paths = ask_for_photos(self._window, self._files.folder(), title)
        was_comparing = self._session.choices.comparing

        def show() -> None:
            if not was_comparing and self._canvas.view.chosen_zoom is None:
                self._canvas.set_view(self._canvas.view.zoomed(1))
            self._docks.show("Compare")
            if isinstance(pane := self._session.choices.edited, panes.OthersResult):
                messages.mention(self._window, f"{pane.name}: {pane.remark}")

        if paths and self._session.document:
            companions.load_others_result(self._session, paths[0], in_selected_pane, show)

    def _test_blind(self) -> None:
        dialog = BlindDialog(self._window, self._session, self._canvas.view)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def _export_report(self) -> None:
        """Score the panes in the background, and then ask where to save their report."""
        session, document = self._session, self._session.document
        assert document is not None
        area = document.scored_part(document.photo.raster.frame)
        if area is None:
            messages.tell(self._window, "The other programs’ results have no part in common.")
            return
        visible = self._canvas.view.visible
        middle = (visible.left + visible.right) / 2, (visible.top + visible.bottom) / 2

        def save(page: bytes) -> None:
            reports.export(self._window, session, "comparison", {".html": lambda: page})

        session.load("Making the report…", report_maker(document, session.view, area, middle), save)

    def _ask_for_noise(self) -> None:
        earlier = companions.experiment_of(self._session.shot)
        last_noise = earlier.noise if earlier else AddedNoise(sigma=20)
        dialog = NoiseDialog(self._window, last_noise)
        dialog.accepted.connect(lambda: self.add_noise(dialog.noise))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def add_noise(self, noise: AddedNoise) -> None:
        """Open the clean photo with `noise` in place of any added before, and show the scores."""
        session = self._session
        companions.add_noise(session, noise, session.choices, lambda: self._docks.show("Scores"))

    def run(self, experiment: Experiment, on_open_photo: bool) -> None:
        """Set up an experiment's noise, panes and panel, on the open photo or on its own scene."""

        def arrange() -> None:
            self._session.set_view(experiment.view)
            self._canvas.set_view(self._canvas.view.zoomed(1))
            self._docks.show("Compare")
            panel = self._docks.show(experiment.panel)
            if experiment.panel == "Sweep":
                panel.run_noise_sweep()
            self._window.statusBar().showMessage(experiment.look_for, 30_000)

        session, noise = self._session, experiment.noise
        choices = Choices().with_grid(experiment.panes)
        if on_open_photo and session.document:
            companions.add_noise(session, noise, choices, arrange)
        elif self._files.may_leave(functools.partial(self.run, experiment, False)):
            folder = self._files.folder()
            companions.open_scene(session, experiment.scene, noise, choices, folder, arrange)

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
