import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely


@pytest.fixture(scope="session")
def names():
    """Names that some program would take for markup, code, a number or a date."""
    return [
        "<img src=x onerror=window.ran=1>",
        "</script><script>window.ran=1</script>",
        "<!--<script>",
        "{{7*7}}",
        "{{",
        "{% raw %}",
        "`${window.ran=1}`",
        '"); window.ran=1; ("',
        "back\\slash &amp; ]]>",
        "=1+1",
        "007",
        "2024-01-02",
        '{"a":[1]}',
        "__proto__",
        "Genève 東京 📡",
    ]


@pytest.fixture
def awkward(names):
    """A point layer with each type of column, a gap in each, and values that are easily damaged."""
    random, count = np.random.default_rng(0), len(names) + 1
    layer = gpd.GeoDataFrame(
        {
            "emitter": pd.array([*names, None], "string"),
            "cell_id": pd.array([None, 2**53 + 1, *range(count - 2)], "Int64"),
            "used": pd.array([True, False, None, *[True] * (count - 3)], "boolean"),
            "time": pd.to_datetime([None, *(1_700_000_000_123_456_789 + np.arange(count - 1))], utc=True),
            "toa_s": [np.nan, *random.normal(size=count - 1) * 10.0 ** random.integers(-12, 20, count - 1)],
            "ta": np.arange(count, dtype=float),
            "skip_reason": pd.array([None] * count, "string"),
        },
        geometry=[*shapely.points(random.uniform(-80, 80, (count - 1, 2))), None],
        crs=4326,
    )
    return layer.astype({"time": "datetime64[ns, UTC]"})


@pytest.fixture
def areas():
    """A clockwise polygon with a hole, and one cut in two at the 180° meridian."""
    holed = shapely.box(0, 0, 1 / 3, 1 / 3).difference(shapely.box(0.1, 0.1, 0.2, 0.2))
    cut = shapely.MultiPolygon([shapely.box(179.9, 0, 180, 0.1), shapely.box(-180, 0, -179.9, 0.1)])
    shapes = [shapely.orient_polygons(holed, exterior_cw=True), cut]
    return gpd.GeoDataFrame({"emitter": ["holed", "cut"]}, geometry=shapes, crs=4326)
