"""What the jobs return: layers in WGS 84 with a report, which can be saved and shown."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import folium
import geopandas as gpd

from geotrack_gis.layers.columns import Layer, empty_layer
from geotrack_gis.layers.formats import Writer, layer_writers
from geotrack_gis.layers.webmap.page import write_page
from geotrack_gis.layers.webmap.pages import result_map
from geotrack_gis.layers.xml_formats import write_gpx
from geotrack_gis.results.folder import MAP, write_folder
from geotrack_gis.results.report import FORMAT_VERSION

GPX = "route.gpx"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What every result can do. Its fields are its layers and its ``report``."""

    _command: ClassVar[str]
    # Layers that give the map its context, saved only if not empty.
    _background: ClassVar[tuple[str, ...]] = ()

    if TYPE_CHECKING:

        @property
        def report(self) -> dict[str, Any]: ...

    def map(self, *, basemap: str | None = None) -> folium.Map:
        """The web map. ``basemap`` is a name, a tile URL with ``{z}/{x}/{y}``, or ``"none"``."""
        layers = {name: getattr(self, name) for name in layer_names(type(self))}
        return result_map(self._command, layers, self.report, basemap)

    def save(
        self, folder: str | Path, *, formats: Iterable[str] | None = (), basemap: str | None = None
    ) -> None:
        """Write the GeoJSON layers, ``map.html`` and ``report.json`` in place of any earlier result.

        ``formats`` adds any of ``gpkg``, ``parquet``, ``csv`` and ``kml``. A failure leaves the earlier
        result whole, and other files in the folder are never touched.
        """
        layers = [Layer.whole(name, getattr(self, name)) for name in layer_names(type(self))]
        save_layers(self, layers, Path(folder), formats, basemap)

    def __repr__(self) -> str:
        sizes = (f"{name}: {len(getattr(self, name)):,}" for name in layer_names(type(self)))
        return f"<{type(self).__name__} {', '.join(sizes)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Result):
    """Measurements as they were read, with nothing estimated."""

    _command = "layer"

    measurements: gpd.GeoDataFrame
    report: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Located(Result):
    """Fixed emitters, the regions that hold them, and the measurements with what became of each."""

    _command = "locate"

    emitters: gpd.GeoDataFrame
    regions: gpd.GeoDataFrame
    measurements: gpd.GeoDataFrame
    report: dict[str, Any]

    def plot_residuals(self, folder: str | Path) -> dict[str, Path]:
        """Draw each emitter's residuals as a PNG file in ``folder``, and return the files by emitter.

        The folder's earlier plots are removed, and its other files are left alone.
        """
        from geotrack_gis.layers.residuals import plot_residuals  # matplotlib is slow to import

        return plot_residuals(self.emitters, self.measurements, Path(folder))


@dataclass(frozen=True, eq=False, repr=False)
class Tracked(Result):
    """Moving emitters: a line per track, a position per track and scan, and the roads near them."""

    _command = "track"
    _background = ("roads",)

    tracks: gpd.GeoDataFrame
    positions: gpd.GeoDataFrame
    measurements: gpd.GeoDataFrame
    report: dict[str, Any]
    roads: gpd.GeoDataFrame = field(default_factory=empty_layer)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """What a route can achieve, or where to measure next. Layers that do not apply are empty."""

    _command = "plan"
    _background = ("roads", "regions")

    accuracy: gpd.GeoDataFrame
    waypoints: gpd.GeoDataFrame
    route: gpd.GeoDataFrame
    measurements: gpd.GeoDataFrame
    report: dict[str, Any]
    roads: gpd.GeoDataFrame = field(default_factory=empty_layer)
    regions: gpd.GeoDataFrame = field(default_factory=empty_layer)


KINDS = {kind._command: kind for kind in (Located, Tracked, Plan, Survey)}
"""The kind of result that each command makes."""


def layer_names(kind: type[Result]) -> list[str]:
    """The layers of a kind of result."""
    return [one.name for one in fields(kind) if one.name != "report"]


def save_layers(
    result: Result, layers: list[Layer], folder: Path, formats: Iterable[str] | None, basemap: str | None
) -> None:
    """Save a result's map and report with these layers."""
    layers = [layer for layer in layers if len(layer.sample) or layer.name not in result._background]
    writers: dict[str, Writer] = {MAP: lambda path: write_page(result.map(basemap=basemap), path)}
    writers |= layer_writers(layers, formats)
    if isinstance(result, Plan) and len(result.waypoints):
        writers[GPX] = lambda path: write_gpx(result.waypoints, result.route, path)
    types = {layer.name: layer.types for layer in layers}
    write_folder(folder, writers, {**result.report, "format_version": FORMAT_VERSION, "layers": types})
