"""The offer to install a private environment, and the settings."""

from __future__ import annotations

from typing import Any, Callable

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QMessageBox

from .. import settings
from ..engine.install import install
from .jobs import Jobs
from .messages import Messages

INSTALLING = "Install geotrack-gis"


class FirstRun:
    """Asks before anything is downloaded, and then goes on with what the user wanted."""

    def __init__(self, iface: Any, messages: Messages, jobs: Jobs) -> None:
        self.iface, self.messages, self.jobs = iface, messages, jobs
        self.waiting: Callable[[], None] | None = None  # the toolbar's last run, until it has ended well

    def offer_if_waiting(self, why: str) -> None:
        """Ask at once after a press of a button. A script or a model gets no dialog."""
        if self.waiting is not None:
            self.offer(why)

    def offer(self, why: str = "") -> None:
        """Ask whether to install."""
        then, self.waiting = self.waiting, None
        if any(task.description() == INSTALLING for task in self.jobs.running):
            return
        box = self.messages.box(
            INSTALLING, f"{why}\n\nInstall geotrack-gis in a private environment?".strip()
        )
        box.setObjectName("geotrack_install")
        box.setIcon(QMessageBox.Icon.Question)
        box.setInformativeText(
            "pip downloads the packages that it needs, about 250 MB, and they take about 1 GB in your QGIS "
            "profile. QGIS and its Python are not changed."
        )
        accept = box.addButton("Install", QMessageBox.ButtonRole.AcceptRole)
        accept.clicked.connect(lambda: self._install(then))
        other = box.addButton("Name a Python…", QMessageBox.ButtonRole.ActionRole)
        other.clicked.connect(self.edit_settings)
        box.addButton(QMessageBox.StandardButton.Cancel)
        box.setDefaultButton(accept)
        box.open()

    def _install(self, then: Callable[[], None] | None) -> None:
        def installed() -> None:
            self.messages.show(INSTALLING, ["The private environment is ready."], "success")
            if then is not None:
                then()

        environment = settings.environment()
        self.messages.clear()
        self.jobs.run_function(INSTALLING, lambda watcher: install(environment, watcher), installed)

    def edit_settings(self) -> None:
        """Let the user name the Python and the folder for results."""
        dialog = QDialog(self.iface.mainWindow())
        dialog.setObjectName("geotrack_settings")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("geotrack settings")
        dialog.setMinimumWidth(620)
        form = QFormLayout(dialog)
        modes = QgsFileWidget.StorageMode
        for key, label, mode, usual in (
            (settings.PYTHON, "Python with geotrack-gis", modes.GetFile, "found automatically"),
            (
                settings.RESULTS_FOLDER,
                "Folder for results",
                modes.GetDirectory,
                "beside the project, once it is saved",
            ),
        ):
            chooser = QgsFileWidget()
            chooser.setStorageMode(mode)
            # Following the link of a virtual environment's Python would lead out of the environment.
            chooser.setOptions(QFileDialog.Option.DontResolveSymlinks)
            chooser.setFilePath(settings.read(key))
            chooser.lineEdit().setPlaceholderText(usual)
            form.addRow(label, chooser)
            dialog.accepted.connect(
                lambda key=key, chooser=chooser: settings.write(key, chooser.filePath().strip())
            )
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        again = buttons.addButton("Install a private environment…", QDialogButtonBox.ButtonRole.ResetRole)
        again.clicked.connect(dialog.accept)
        again.clicked.connect(lambda: self.offer())
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        form.addRow(buttons)
        dialog.open()
