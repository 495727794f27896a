import geopandas as gpd
import shapely

from geotrack_gis.layers import background
from geotrack_gis.layers.background import nearby_roads
from geotrack_gis.layers.columns import empty_layer

HERE = gpd.GeoDataFrame(geometry=[shapely.Point(7, 51)], crs=4326)


def two_way(*longitudes):
    lines = [shapely.LineString([(lon, 51), (lon, 51.001)]) for lon in longitudes]
    ids = [*range(1, len(lines) + 1)] * 2
    return gpd.GeoDataFrame({"osm_id": ids}, geometry=[*lines, *shapely.reverse(lines)], crs=4326)


def test_near_roads_are_kept_once_with_their_credit():
    roads = nearby_roads(two_way(7.002, 8, 7.001), [HERE, empty_layer()])
    assert roads["osm_id"].tolist() == [1, 3]
    assert "OpenStreetMap" in roads["credit"][0]
    assert nearby_roads(two_way(7), [empty_layer()]).empty


def test_of_too_many_roads_the_nearest_are_kept(monkeypatch):
    monkeypatch.setattr(background, "MOST_ROADS", 2)
    assert nearby_roads(two_way(7.003, 7.001, 7.002), [HERE])["osm_id"].tolist() == [2, 3]
