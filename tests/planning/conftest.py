import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geotrack_gis.core.frames import LocalFrame


class Scene:
    """Lines and places given in metres around one spot."""

    def __init__(self, lon=15.6, lat=48.4):
        self.frame = LocalFrame(lon, lat)

    def lines(self, *lines, **columns):
        shapes = [shapely.linestrings(*self.frame.to_lonlat(*np.transpose(line))) for line in lines]
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)

    def places(self, xy, **columns):
        lon, lat = self.frame.to_lonlat(*np.transpose(xy))
        return pd.DataFrame({"lon": lon, "lat": lat, **columns})

    def xy(self, layer):
        """Each cell's centre, or every point of the shapes."""
        lonlat = layer[["lon", "lat"]].to_numpy() if "zone" in layer else layer.get_coordinates().to_numpy()
        return np.column_stack(self.frame.to_xy(*lonlat.T))

    def cell(self, plan, x, y):
        return plan.accuracy.iloc[np.linalg.norm(self.xy(plan.accuracy) - (x, y), axis=1).argmin()]


@pytest.fixture(scope="session")
def scene():
    return Scene()


@pytest.fixture(scope="session")
def scene_at():
    return Scene
