import geopandas as gpd
import numpy as np
import pytest

from geotrack_gis.layers.webmap.packing import seam_lon, thinned


def points(lon, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, np.zeros(len(lon))), crs=4326)


def test_thinning_keeps_small_groups_whole_and_spreads_the_rest():
    kept = thinned(points(np.zeros(1005), emitter=["loud"] * 1000 + ["faint"] * 5), 105, "emitter")
    assert kept.index.tolist() == [*range(0, 1000, 10), *range(1000, 1005)]


def test_the_globe_is_cut_where_it_holds_nothing():
    assert seam_lon([points([-0.1, 7.0]), points([])]) == -180
    assert seam_lon([points([179.9]), points([-179.9])]) == pytest.approx(0, abs=1)
