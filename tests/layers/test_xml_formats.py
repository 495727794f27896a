from xml.etree import ElementTree

import geopandas as gpd
import shapely

from geotrack_gis.layers.columns import Layer, empty_layer
from geotrack_gis.layers.xml_formats import write_gpx, write_kml


def test_gdal_reads_the_kml(awkward, areas, tmp_path):
    frames = {"emitters": awkward.iloc[:-1], "regions": areas, "waypoints": empty_layer()}
    write_kml([Layer.whole(*item) for item in frames.items()], tmp_path / "a.kml")
    for name in ("emitters", "regions"):
        back = gpd.read_file(tmp_path / "a.kml", layer=name)
        assert back.normalize().geom_equals_exact(frames[name].normalize(), 1e-9).all()


def test_names_in_kml_are_neither_xml_nor_html(awkward, names, tmp_path):
    awkward.loc[len(names), "emitter"] = "bell\a"
    write_kml([Layer.whole("emitters", awkward)], tmp_path / "a.kml")
    document = ElementTree.parse(tmp_path / "a.kml")
    shown = [name.text for name in document.iterfind(".//{*}Placemark/{*}name")]
    assert [name.translate(str.maketrans("＜＞", "<>")) for name in shown] == [*names, "bell\ufffd"]
    assert not any("<" in text for text in document.getroot().itertext())


def test_gdal_reads_the_stops_and_the_drive_in_the_gpx(tmp_path):
    places = [(7.0, 51.0), (7.01, 51.0), (7.01, 51.02)]
    columns = {"emitters": ["a & b", "<b>c"], "plan_again": [True, False]}
    stops = gpd.GeoDataFrame(columns, geometry=shapely.points(places[1:]), crs=4326)
    route = gpd.GeoDataFrame(geometry=[shapely.LineString(places)], crs=4326)
    write_gpx(stops, route, tmp_path / "a.gpx")
    waypoints = gpd.read_file(tmp_path / "a.gpx", layer="waypoints")
    assert waypoints["name"].tolist() == ["Stop 1: plan again", "Stop 2"]
    assert waypoints["desc"].tolist() == ["Helps: a & b", "Helps: ＜b＞c"]
    for layer, expected in (("waypoints", places[1:]), ("routes", places[1:]), ("tracks", places)):
        found = gpd.read_file(tmp_path / "a.gpx", layer=layer).get_coordinates()
        assert list(found.itertuples(index=False)) == expected
