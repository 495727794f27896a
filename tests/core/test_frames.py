import numpy as np
import pytest
import shapely

from geotrack_gis.core.frames import GEOD, LocalFrame, distance_m


@pytest.mark.parametrize("centre", [(7.4, 51.5), (179.99, -16.8), (15.6, 78.2), (0.0, 89.7)])
def test_distances_and_bearings_match_the_geodesic(centre):
    frame = LocalFrame(*centre)
    x, y = np.array([20_000.0, -5_000]), np.array([3_000.0, 9_000])
    lon, lat = frame.to_lonlat(x, y)
    azimuth, _, length = GEOD.inv(lon[0], lat[0], lon[1], lat[1])
    angle = np.arctan2(x[1] - x[0], y[1] - y[0])
    assert distance_m(lon[0], lat[0], lon[1], lat[1]) == pytest.approx(length)
    assert np.hypot(25_000, 6_000) == pytest.approx(length, rel=1e-5)
    assert frame.to_angle(azimuth, lon[0], lat[0]) == pytest.approx(angle, abs=1e-5)
    assert frame.to_compass_deg(angle, lon[:1], lat[:1])[0] == pytest.approx(azimuth % 360, abs=1e-3)


def test_a_shape_is_cut_at_the_180th_meridian():
    frame = LocalFrame.around([179.99, -179.99], [0, 0])
    shape = frame.to_geographic(shapely.box(-1000, -1000, 1000, 1000))
    assert len(shape.geoms) == 2
    assert sum(abs(GEOD.geometry_area_perimeter(p)[0]) for p in shape.geoms) == pytest.approx(4e6, rel=1e-3)
