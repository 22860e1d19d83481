"""The window's own actions."""

import functools

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu

from denoise_gui._base.planes import Tile, to_planes
from denoise_gui.comparison import sample
from denoise_gui.editing.session import Session
from denoise_gui.gwm.target import Target
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit.conventions import by_system
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, icon_button
from denoise_gui.ui.opening.opener import Opener
from denoise_gui.ui.saving.saver import Saver

Key = QKeySequence.StandardKey
# For each of the canvas's modes: its action's text, key, tip and icon.
_VIEWS = {
    "result": ("&Result", "R", "The denoised photo alone", "image"),
    "wipe": ("&Wipe", "W", "Before and after, with a divider to drag", "square-split-horizontal"),
    "side-by-side": ("&Side by side", "S", "Before and after, next to each other", "columns-2"),
}
_PREVIEW_REACH = 192  # pixels around the view's centre that the filter designer previews


class Commands(QObject):
    """The actions that the menus and the toolbar share, each enabled only while it can be used."""

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        canvas: Canvas,
        files: Opener,
        saver: Saver,
        workbench: Workbench,
        photo_grid: QAction,
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._canvas = window, session, canvas
        self._files, self._workbench, self._photo_grid = files, workbench, photo_grid
        add = functools.partial(action, self)
        self.open = add("&Open…", files.choose, Key.Open, tip="Open photos", picture="folder-open")
        self.open_folder = add("Open a &folder…", files.choose_folder, "Ctrl+Shift+O")
        self.sample = add("Open the sa&mple", files.open_sample)
        self.close = add("&Close the photos", files.close, "Ctrl+Shift+W")
        self.save = add("&Save…", saver.save, Key.Save, "Ctrl+Shift+S", tip="Save the result")
        self.queue = add("Export q&ueue", saver.show_queue, "Ctrl+Shift+E")
        self.quit = add(by_system("&Quit", windows="E&xit"), window.close, "Ctrl+Q")
        self.quit.setMenuRole(QAction.MenuRole.QuitRole)
        self.undo = add("&Undo", lambda: session.shoot.undo(-1), Key.Undo, picture="undo-2")
        redo_keys = by_system(["Ctrl+Shift+Z", "Ctrl+Y"], windows=["Ctrl+Y", "Ctrl+Shift+Z"])
        self.redo = add("&Redo", lambda: session.shoot.undo(1), *redo_keys, picture="redo-2")
        self.paste = add("&Paste a photo", self._paste, Key.Paste)
        cancel_keys = by_system(["Esc"], mac=["Esc", "Ctrl+."])
        self.cancel = add("&Cancel the work on this photo", self._cancel, *cancel_keys)
        self.fit = add(
            "&Fit",
            lambda: canvas.set_view(canvas.view.fitted()),
            "Ctrl+0",
            "F",
            tip="Fit the whole photo",
            picture="scan",
        )
        self.actual = add("&100%", lambda: canvas.set_view(canvas.view.zoomed(1)), "Ctrl+1", "Z")
        self.loupe = add(
            "&Loupe",
            lambda: canvas.show_loupe(not canvas.wants_loupe),
            "L",
            tip="Before and after at 100%, over the fitted photo",
            picture="scan-search",
        )
        self.loupe.setCheckable(True)
        self.zoom_in = add("Zoom &in", lambda: self._zoom(2), "Ctrl++", "Ctrl+=")
        self.zoom_out = add("Zoom &out", lambda: self._zoom(0.5), "Ctrl+-")
        self.calibrate = add("&Calibrate a camera…", self._calibrate)
        self.profiles = add("Camera &profiles…", self._manage_profiles)
        self.design = add("Design a &weighted median…", self._design)
        self.views: dict[str, QAction] = {}
        for mode, (text, key, tip, picture) in _VIEWS.items():
            self.views[mode] = add(
                text, functools.partial(self._set_mode, mode), key, tip=tip, picture=picture
            )
            self.views[mode].setCheckable(True)
        self.recent_menu = QMenu("Open &recent", window)
        self.recent_menu.aboutToShow.connect(lambda: files.fill_recent(self.recent_menu))
        self.original = icon_button("Original", "eye")
        self.original.setToolTip("Hold this, or the space bar, to see the original")
        self.original.pressed.connect(lambda: canvas.hold_original(True))
        self.original.released.connect(lambda: canvas.hold_original(False))
        self.zoom_label = label(role="quiet")
        self.zoom_label.setIndent(8)
        self.zoom_label.setFixedWidth(
            self.zoom_label.fontMetrics().horizontalAdvance("Zoom 3200%") + 16
        )
        for signal in (
            session.progressed,
            session.settings_changed,
            canvas.view_changed,
            canvas.tool_changed,
            photo_grid.toggled,
            session.shoot.listed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _set_mode(self, mode: str) -> None:
        """Leave any comparison, and put the canvas in this mode."""
        self._workbench.leave()
        self._photo_grid.setChecked(False)
        self._canvas.set_mode(mode)

    def _cancel(self) -> None:
        """Leave the grid of photos; or put the canvas's tool away; or stop work on this photo."""
        if self._photo_grid.isChecked():
            self._photo_grid.setChecked(False)
        elif self._canvas.tool:
            self._canvas.set_tool(None)
        else:
            self._session.cancel()

    def _calibrate(self) -> None:
        from denoise_gui.ui.calibration.wizard import CalibrationWizard

        self._open_for_profiles(CalibrationWizard(self._window))

    def _manage_profiles(self) -> None:
        from denoise_gui.ui.calibration.manager import ProfileManager

        self._open_for_profiles(ProfileManager(self._window))

    def _open_for_profiles(self, dialog: QDialog) -> None:
        """Open a dialog that may change the camera profiles, and tell the session afterwards."""
        dialog.finished.connect(self._session.profiles_changed)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _design(self) -> None:
        """Open the weighted-median designer on the middle of the view, or else on the sample."""
        from denoise_gui.ui.designer.window import DesignerWindow

        document = self._session.document
        edited = self._session.choices.edited
        if document:
            centre_x, centre_y = self._canvas.view.centre
            x = int(min(centre_x, document.width - 1))
            y = int(min(centre_y, document.height - 1))
            area = Tile(y, x, y, x).grown(_PREVIEW_REACH)
            planes = document.picture_of("original").raster().around(area)
            if scale := document.original.levels:
                planes = scale.show(planes)
        else:
            planes = to_planes(sample.balloon()).copy()
        designer = DesignerWindow(
            self._window, planes, document is not None, self._session.shoot.originals
        )
        if isinstance(edited, Settings) and (target := dict(edited.changes).get("kernel")):
            designer.show_target(target)
        designer.chosen.connect(self._use_design)
        designer.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        designer.show()

    def _use_design(self, target: Target) -> None:
        """Switch to the weighted median that was designed for this target."""
        designed = Settings.checked("gwm", {"kernel": target})
        self._session.change(designed.on_the_photo_of(self._session.choices.settings))

    def _paste(self) -> None:
        self._files.open_data(QGuiApplication.clipboard().mimeData())

    def _zoom(self, factor: float) -> None:
        self._canvas.set_view(self._canvas.view.stepped(factor))

    def _refresh(self) -> None:
        """Enable, disable and check the actions to suit the window's state."""
        session, document = self._session, self._session.document
        in_grid = self._photo_grid.isChecked()
        no_photo = "" if session.shot else "Open a photo first."
        for command in (self.close, self.loupe, *self.views.values()):
            allow(command, no_photo)
        out_of_sight = "" if document and not in_grid else "No photo is on show."
        for command in (self.fit, self.actual, self.zoom_in, self.zoom_out):
            allow(command, no_photo or out_of_sight)
        self.original.setEnabled(not out_of_sight)
        for mode, command in self.views.items():
            is_on = mode == self._canvas.mode and not (session.choices.comparing or in_grid)
            command.setChecked(is_on)
        self.zoom_label.setText("" if out_of_sight else f"Zoom {self._canvas.view.zoom:.0%}")
        self.loupe.setChecked(self._canvas.wants_loupe)
        not_ready = "" if session.can_save else "Just a moment."
        allow(self.save, no_photo or not_ready)
        self.cancel.setEnabled(session.can_cancel or in_grid or self._canvas.tool is not None)
        for command, verb, direction in ((self.undo, "&Undo", -1), (self.redo, "&Redo", 1)):
            step = session.shoot.step_towards(direction)
            command.setEnabled(step is not None)
            command.setText(f"{verb} {step.name}".strip() if step else verb)
