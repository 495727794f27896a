import geopandas as gpd
import pandas as pd
import pyogrio

from geotrack_gis.layers.columns import Layer, empty_layer
from geotrack_gis.layers.geotables import write_geopackage, write_geoparquet


def test_geopandas_reads_the_geoparquet_whole(awkward, tmp_path):
    write_geoparquet(Layer.whole("measurements", awkward), tmp_path / "a.parquet")
    back = gpd.read_parquet(tmp_path / "a.parquet")
    assert back.crs.equals("EPSG:4326", ignore_axis_order=True)
    assert back.geometry.to_wkb().equals(awkward.geometry.to_wkb())
    values = pd.read_parquet(tmp_path / "a.parquet", dtype_backend="numpy_nullable").drop(columns="geometry")
    expected = pd.DataFrame(awkward.drop(columns="geometry"))
    pd.testing.assert_frame_equal(values.astype(expected.dtypes), expected, check_exact=True)


def test_a_geopackage_holds_every_layer(awkward, areas, tmp_path):
    frames = {"measurements": awkward, "regions": areas, "waypoints": empty_layer()}
    paths = [tmp_path / "a.gpkg", tmp_path / "b.gpkg"]
    for path in paths:
        write_geopackage([Layer.whole(*item) for item in frames.items()], path)
    assert dict(pyogrio.list_layers(path))["regions"] == "MultiPolygon"
    assert [pyogrio.read_info(path, layer=name)["features"] for name in frames] == [len(awkward), 2, 0]
    assert gpd.read_file(path, layer="regions").geom_equals(areas).all()
    table = pyogrio.read_arrow(path, layer="measurements")[1]
    for name in ("emitter", "cell_id", "used", "toa_s"):
        assert table[name].to_pylist() == awkward[name].to_numpy(object, na_value=None).tolist()
    assert paths[0].read_bytes() == paths[1].read_bytes()
