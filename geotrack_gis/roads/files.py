"""Road files, recognised by their content, and checked before any parser sees them."""

import re
import warnings
from pathlib import Path

import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geotrack_gis.core.errors import InputError
from geotrack_gis.readers.safe_xml import refuse_entities
from geotrack_gis.readers.unpacking import unpacked
from geotrack_gis.roads.geopackage import VERSION_TABLE, read_network
from geotrack_gis.roads.line_layer import from_lines
from geotrack_gis.roads.network import RoadNetwork
from geotrack_gis.roads.osm_file import read_osm
from geotrack_gis.roads.pbf import check_blocks

_ROAD_NAME = re.compile(r"road|street|edge|highway", re.IGNORECASE)
_SIDECARS = {".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".txt", ".md", ".pdf", ""}


def read_file(path: Path) -> RoadNetwork:
    """The roads in an OpenStreetMap file, a saved network, GraphML or a line layer, packed or not."""
    if not path.exists():
        raise InputError(f"{path}: no such file. To fetch a place instead, write it as Town, Country.")
    if not path.is_file():
        raise InputError(f"{path}: is not a file. Name an OpenStreetMap extract or a line layer.")
    with unpacked(path) as members:
        main = [one for one in members if len(members) == 1 or one.path.suffix.lower() not in _SIDECARS]
        main = [one for one in main if _ROAD_NAME.search(one.path.name)] or main
        if len(main) != 1:
            raise InputError(
                f"{path}: holds {len(main)} files that could be the roads. Unpack it and name one."
            )
        return _read_unpacked(main[0].path, str(path))


def _read_unpacked(path: Path, source: str) -> RoadNetwork:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if b"OSMHeader" in head[:32]:
        check_blocks(path, source)
        return read_osm(path, "pbf", source)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # UTF-16 too
    if text.startswith(b"<"):
        refuse_entities(path, source)
        if re.search(rb"<osm[\s>/]", text):
            return read_osm(path, "osm", source)
        if b"<graphml" in text:
            from geotrack_gis.roads.osmnx_graph import read_graphml

            return read_graphml(path, source)
    return _read_layer(path, source)


def _read_layer(path: Path, source: str) -> RoadNetwork:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on a damaged file come before its error.
            layers = dict(pyogrio.list_layers(path).tolist())
            if VERSION_TABLE in layers:
                return read_network(path, source)
            layer = pyogrio.read_dataframe(path, layer=_road_layer(path, layers, source), force_2d=True)
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        ValueError,
        shapely.errors.ShapelyError,
        pyproj.exceptions.CRSError,
    ) as error:
        raise InputError(
            f"{source}: is damaged, or is not OpenStreetMap data, GraphML or a vector layer. "
            "Save or download it again."
        ) from error
    return from_lines(layer, source)


def _road_layer(path: Path, layers: dict[str, str | None], source: str) -> str:
    """The layer that holds the roads: the only one with lines, or the only one of those with such a name."""
    lines = [name for name, shape in layers.items() if re.search("Line|Curve|Unknown", shape or "")]
    lines = [
        name for name in lines if pyogrio.read_info(path, layer=name, force_feature_count=True)["features"]
    ]
    named = [name for name in lines if _ROAD_NAME.search(name)] or lines
    if not named:
        raise InputError(
            f"{source}: holds no drivable road, as it has no lines. Use a line layer or an extract."
        )
    if len(named) > 1:
        raise InputError(
            f"{source}: has several line layers: {', '.join(named)}. Save the roads on their own."
        )
    return str(named[0])
