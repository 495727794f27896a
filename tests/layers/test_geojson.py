import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geotrack_gis import InputError
from geotrack_gis.layers import columns
from geotrack_gis.layers.columns import Layer, empty_layer
from geotrack_gis.layers.geojson import read_geojson, write_geojson


@pytest.fixture
def path(tmp_path):
    return tmp_path / "layer.geojson"


def written(frame, path):
    write_geojson(Layer.whole("layer", frame), path)
    return json.loads(path.read_bytes(), parse_constant=pytest.fail)


def read_back(frame, path):
    written(frame, path)
    return read_geojson(path, Layer.whole("layer", frame).types)


def test_every_value_and_type_reads_back(awkward, path, monkeypatch):
    monkeypatch.setattr(columns, "BATCH_ROWS", 7)
    back = read_back(awkward, path)
    pd.testing.assert_frame_equal(back.to_wkb(), awkward.to_wkb(), check_exact=True)
    assert back.crs == "EPSG:4326"


@pytest.mark.parametrize("seed", range(5))
def test_random_text_and_any_finite_number_read_back(seed, path):
    random = np.random.default_rng(seed)
    letters = [*map(chr, range(1, 300)), "\u2028", "\ufeff", "📡"]
    reals = random.integers(0, 2**64, 200, dtype=np.uint64).view(np.float64)
    frame = gpd.GeoDataFrame(
        {
            "text": pd.array(["".join(random.choice(letters, random.integers(6))) for _ in reals], "string"),
            "real": np.where(np.isfinite(reals), reals, np.nan),
            "whole": random.integers(2**53, 2**62, 200) * 100.0,
        },
        geometry=shapely.points(random.uniform(-90, 90, (200, 2)) * 10.0 ** random.integers(-9, 1, (200, 1))),
        crs=4326,
    )
    pd.testing.assert_frame_equal(read_back(frame, path).to_wkb(), frame.to_wkb(), check_exact=True)


def test_a_layer_with_no_rows_keeps_its_columns(awkward, path):
    assert read_back(awkward.iloc[:0], path).dtypes.equals(awkward.dtypes)
    assert read_back(empty_layer(), path).empty


def test_shapes_follow_rfc_7946(areas, path):
    collection = written(areas.to_crs(3857).iloc[:1], path)
    outer, hole = map(shapely.LinearRing, collection["features"][0]["geometry"]["coordinates"])
    assert "crs" not in collection
    assert outer.is_ccw and not hole.is_ccw
    assert outer.bounds == pytest.approx((0, 0, 1 / 3, 1 / 3))
    assert read_back(areas, path).normalize().geom_equals_exact(areas.normalize(), 0).all()


def test_properties_are_flat_and_strict_json(path):
    frame = gpd.GeoDataFrame(
        {"radius95_m": [np.inf], "cells": [[1, 2]], "source": pd.Series(["a\udcff.csv"], dtype=object)},
        geometry=[shapely.Point(np.nan, np.nan)],
    )
    feature = written(frame, path)["features"][0]
    assert feature["properties"] == {"radius95_m": None, "cells": "[1, 2]", "source": "a\ufffd.csv"}
    assert feature["geometry"] is None


def test_a_gis_sees_the_types_unaided(awkward, path):
    written(awkward.iloc[3:-1], path)
    kinds = gpd.read_file(path).dtypes.map(lambda dtype: dtype.kind)
    assert kinds[["cell_id", "used", "time", "ta"]].tolist() == ["i", "b", "M", "f"]


@pytest.mark.parametrize("kept", [0, 1, 8, -1])
def test_a_file_cut_short_is_refused(awkward, path, kept):
    written(awkward, path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:kept]))
    with pytest.raises(InputError, match=r"layer\.geojson: is missing or damaged"):
        read_geojson(path, {"emitter": "text"})
