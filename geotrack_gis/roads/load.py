"""One way in for every source of roads."""

from pathlib import Path

from geotrack_gis.roads.network import RoadNetwork
from geotrack_gis.roads.osm_file import read_osm


def load_roads(source: object) -> RoadNetwork:
    """Roads from an OpenStreetMap file."""
    if isinstance(source, RoadNetwork):
        return source
    return read_osm(Path(str(source)), "", str(source))
