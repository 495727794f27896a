"""Road networks: OpenStreetMap and line layers in; layers, an R-tree and flat arrays out."""

from geotrack_gis.roads.graph import RoadGraph
from geotrack_gis.roads.load import load_roads
from geotrack_gis.roads.network import RoadNetwork

__all__ = ["RoadGraph", "RoadNetwork", "load_roads"]
