"""What each button does. It takes its input from the map, and asks only for what is not there."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QFileDialog

from .. import settings
from ..algorithms.sources import file_of
from ..display.groups import result_layers, role_of
from ..display.package import make_package, read_report, row_sentences
from ..engine.child import Watcher
from ..events import EVENTS, Outcome
from .first_run import FirstRun
from .jobs import Jobs
from .messages import Messages

KEPT = "TEMPORARY_OUTPUT"  # Processing's "no place named"; a result that is loaded is kept all the same
LOGS = "All files (*)"  # a log's format is told from its content
ROAD_FILES = "Roads (*.osm *.gz *.bz2 *.pbf *.gpkg *.graphml *.shp *.geojson);;All files (*)"
_Geometry = QgsWkbTypes.GeometryType


class Actions:
    """The toolbar's and the menu's commands."""

    def __init__(self, iface: Any, messages: Messages, jobs: Jobs, first_run: FirstRun) -> None:
        self.iface, self.messages, self.jobs, self.first_run = iface, messages, jobs, first_run

    def load_log(self) -> None:
        if files := self._ask_for_logs():
            self._run("layer", {**files, "OUTPUT_FOLDER": KEPT})

    def roads_from_file(self) -> None:
        if paths := self._ask("Load roads", QFileDialog.FileMode.ExistingFile, ROAD_FILES):
            self._run("roads", {"INPUT": paths[0], "OUTPUT": KEPT})

    def roads_from_layer(self) -> None:
        layer = self.iface.activeLayer()
        if _is_vector(layer, _Geometry.LineGeometry):
            self._run("roads", {"INPUT": _with_selection(layer), "OUTPUT": KEPT})
        else:
            self.messages.show("Load roads", ["Choose a line layer in the Layers panel first."], "warning")

    def roads_for_extent(self) -> None:
        canvas = self.iface.mapCanvas()
        extent = QgsReferencedRectangle(canvas.extent(), canvas.mapSettings().destinationCrs())
        if extent.crs().isValid():
            self._run("roads", {"EXTENT": extent, "OUTPUT": KEPT})
        else:
            self.messages.show("Load roads", ["Load a log or a map first, and zoom to the area."], "warning")

    def analyse(self, name: str) -> None:
        """Locate, track or plan at once. Without the roads that it needs, show the algorithm's dialog."""
        inputs = self._active_measurements() or self._ask_for_logs()
        if not inputs:
            return
        if name == "locate":
            self._run(name, {**inputs, "OUTPUT_FOLDER": KEPT})
        elif roads := self._loaded_roads():
            self._run(name, {**inputs, **roads, "OUTPUT_FOLDER": KEPT})
        else:
            self._dialog(name, inputs)

    def follow(self) -> None:
        if paths := self._ask(
            "Choose the log that is being written", QFileDialog.FileMode.ExistingFile, LOGS
        ):
            if roads := self._loaded_roads():
                self._run("follow", {"INPUT": paths[0], **roads, "OUTPUT": KEPT})
            else:
                self._dialog("follow", {"INPUT": paths[0]})

    def with_options(self, name: str) -> None:
        """Show an algorithm's dialog, filled in from the map."""
        layer = self.iface.activeLayer()
        if name == "accuracy":
            kinds = {"ROUTE": _Geometry.LineGeometry, "SENSORS": _Geometry.PointGeometry}
            own = [
                key
                for key, kind in kinds.items()
                if _is_vector(layer, kind) and role_of(layer) in ("", "route")
            ]
            self._dialog(name, {key: _with_selection(layer) for key in own})
        else:
            roads = self._loaded_roads() if name in ("track", "plan") else {}
            self._dialog(name, {**self._active_measurements(), **roads})

    def export_map(self) -> None:
        layer = self._shown_result()
        if layer is None or (file := file_of(layer)) is None:
            self._dialog("map", {})
        elif paths := self._ask("Export web map", QFileDialog.FileMode.AnyFile, "Web page (*.html)"):
            self._run("map", {"INPUT": str(file.parent), "OUTPUT": paths[0]})

    def demo(self) -> None:
        self._run("demo", {"OUTPUT_FOLDER": KEPT})

    def open_result(self) -> None:
        title = "Open a result folder"

        def load(watcher: Watcher) -> None:
            report = read_report(folder)
            package = make_package(folder, report, folder.name, watcher)
            EVENTS.finished.emit(Outcome(title, row_sentences(report), report["notes"], [package]))

        if paths := self._ask(title, QFileDialog.FileMode.Directory, ""):
            folder = Path(paths[0])
            self.jobs.run_function(title, load)

    def _run(self, name: str, parameters: dict[str, Any]) -> None:
        self.messages.clear()
        self.first_run.waiting = lambda: self._run(name, parameters)
        self.jobs.run_algorithm(name, parameters)

    def _dialog(self, name: str, parameters: dict[str, Any]) -> None:
        import processing  # is there once QGIS has started all its plugins

        self._open_dialog = processing.createAlgorithmDialog(f"geotrack:{name}", parameters)
        self._open_dialog.resize(self._open_dialog.size().expandedTo(QSize(860, 640)))
        self._open_dialog.show()

    def _shown_result(self) -> QgsVectorLayer | None:
        """The active layer if it is a result's, else the topmost such layer that is ticked."""
        layers = [self.iface.activeLayer(), *QgsProject.instance().layerTreeRoot().checkedLayers()]
        return next((layer for layer in layers if role_of(layer) not in ("", "edges")), None)

    def _active_measurements(self) -> dict[str, Any]:
        layer = self.iface.activeLayer()
        if role_of(layer) or not _is_vector(layer, _Geometry.PointGeometry, _Geometry.NullGeometry):
            layer = result_layers(self._shown_result()).get("measurements")
        return {} if layer is None else {"INPUT": _with_selection(layer)}

    def _loaded_roads(self) -> dict[str, Any]:
        """The topmost ticked road network."""
        layers = QgsProject.instance().layerTreeRoot().checkedLayers()
        return next(({"ROADS": _with_selection(layer)} for layer in layers if role_of(layer) == "edges"), {})

    def _ask_for_logs(self) -> dict[str, Any]:
        paths = self._ask("Choose one or more logs", QFileDialog.FileMode.ExistingFiles, LOGS)
        return {"INPUT": paths[0], "MORE_INPUTS": paths[1:]} if paths else {}

    def _ask(self, title: str, mode: Any, kinds: str) -> list[str]:
        dialog = QFileDialog(self.iface.mainWindow(), title, settings.read(settings.LAST_FOLDER), kinds)
        dialog.setFileMode(mode)
        if mode == QFileDialog.FileMode.AnyFile:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix("html")
        paths = dialog.selectedFiles() if dialog.exec() else []
        dialog.deleteLater()
        if paths:
            settings.write(settings.LAST_FOLDER, str(Path(paths[0]).parent))
        return paths


def _is_vector(layer: Any, *geometries: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() in geometries


def _with_selection(layer: QgsVectorLayer) -> QgsProcessingFeatureSourceDefinition:
    """The selected features if there are any, else all."""
    return QgsProcessingFeatureSourceDefinition(layer.id(), layer.selectedFeatureCount() > 0)
