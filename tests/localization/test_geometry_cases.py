"""Scenes that break simple estimators. The readings are made with pyproj's geodesics."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geotrack_gis as gt
from geotrack_gis.core.frames import GEOD, distance_m


def around(lon, lat, azimuths, distances):
    """Sites around an emitter, with the true bearing and range of it from each."""
    count = len(azimuths)
    lons, lats, back = GEOD.fwd([lon] * count, [lat] * count, list(azimuths), list(distances))
    return pd.DataFrame({"lon": lons, "lat": lats, "bearing_deg": np.mod(back, 360), "range_m": distances})


def scene(lon=10.0, lat=50.0, size_m=1000.0, count=14, seed=0, turn=0.0):
    rng = np.random.default_rng(seed)
    rows = around(lon, lat, rng.uniform(0, 360, count) + turn, rng.uniform(0.4, 1, count) * size_m)
    rows["bearing_deg"] = (rows["bearing_deg"] + rng.normal(0, 0.5, count)) % 360
    rows["range_m"] += rng.normal(0, 0.005 * size_m, count)
    return rows


def miss_m(found, lon=10.0, lat=50.0):
    return float(distance_m(found.emitters["lon"][0], found.emitters["lat"][0], lon, lat))


def holds(found, lon=10.0, lat=50.0):
    return found.regions.intersects(shapely.Point(lon, lat)).any()


@pytest.mark.parametrize("dropped", ["range_m", "bearing_deg"])
@pytest.mark.parametrize(
    ("lon", "lat", "size_m", "turn"),
    [(179.9999, -17, 1000, 40), (15, 89.99, 1000, 0), (-71.9, 78, 60_000, 200), (0, 0, 0.5, 90)],
)
def test_the_answer_moves_turns_and_scales_with_the_scene(lon, lat, size_m, turn, dropped):
    home = gt.locate(scene().drop(columns=dropped))
    found = gt.locate(scene(lon, lat, size_m, turn=turn).drop(columns=dropped))
    assert found.emitters["status"][0] == "located"
    assert miss_m(found, lon, lat) / size_m == pytest.approx(miss_m(home) / 1000, abs=4e-4)
    assert found.emitters["radius95_m"][0] / size_m == pytest.approx(
        home.emitters["radius95_m"][0] / 1000, rel=0.12
    )
    assert holds(found, lon, lat)
    assert found.regions.total_bounds[2] <= 180


def test_row_order_and_crs_change_nothing():
    rows = scene().assign(time=np.arange(14.0))
    before = rows.copy()
    layer = gpd.GeoDataFrame(
        rows.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(rows.lon, rows.lat)
    )
    plain = gt.locate(rows).emitters
    pd.testing.assert_frame_equal(rows, before)
    pd.testing.assert_frame_equal(gt.locate(rows.sample(frac=1, random_state=1)).emitters, plain)
    projected = gt.locate(layer.set_crs(4326).to_crs(3035))
    assert miss_m(projected, plain["lon"][0], plain["lat"][0]) < 0.01


@pytest.mark.parametrize("count", [1, 40])
def test_bearings_from_one_place_give_a_wedge(count):
    rng = np.random.default_rng(0)
    rows = around(10, 50, rng.normal(180, 0.03, count), rng.normal(5000, 3, count)).drop(columns="range_m")
    found = gt.locate(rows.assign(bearing_deg=rng.normal(0, 2, count) % 360))
    assert not holds(found, 10, 49.94)
    assert miss_m(found) < 4000
    assert found.emitters["status"][0] == "unresolved"
    assert "one place" in found.emitters["reason"][0]
    assert holds(found)


def test_parallel_bearings_give_a_finite_wedge():
    rows = pd.DataFrame({"lon": [10, 10.002, 10.004], "lat": 50.0, "bearing_deg": [0.0, 360, 0]})
    found = gt.locate(rows)
    assert found.emitters["status"][0] == "unresolved"
    assert 500 < found.emitters["radius95_m"][0] < 1e6
    assert holds(found, 10.002, 50.02)


def test_bearings_that_face_each_other_leave_the_line_between():
    found = gt.locate(
        around(10, 50, [90, 270], [200.0, 300.0]).drop(columns="range_m").assign(bearing_sigma_deg=2)
    )
    assert found.emitters["status"][0] == "unresolved"
    assert holds(found)


def test_one_arrival_time_leaves_the_whole_prior():
    found = gt.locate(pd.DataFrame({"lon": [10.0], "lat": 50.0, "toa_s": 1e-6}))
    # The plane Cauchy law of 2 km, cut off by the search at 128 km, holds 95% within 31 km.
    assert found.emitters["radius95_m"][0] == pytest.approx(31_000, rel=0.1)


def test_collinear_sensors_give_two_areas():
    rows = pd.DataFrame({"lon": 10.006, "lat": np.linspace(49.99, 50.01, 15)})
    rows["range_m"] = distance_m(rows.lon, rows.lat, 10, 50) + np.random.default_rng(0).normal(0, 3, 15)
    found = gt.locate(rows)
    assert found.emitters["status"][0] == "ambiguous"
    assert found.regions["probability"].tolist() == pytest.approx([0.475, 0.475], abs=0.05)
    assert holds(found)
    assert holds(found, 10.012, 50)


def test_sound_with_heights():
    rows = scene(size_m=30.0)
    heights = np.linspace(0, 6, len(rows))
    slant_m = np.hypot(distance_m(rows.lon, rows.lat, 10, 50), heights - 20)
    heard = rows[["lon", "lat"]].assign(height_m=heights, toa_s=5 + slant_m / 343)
    assert miss_m(gt.locate(heard, wave_speed_mps=343, emitter_height_m=20)) < 0.02
    assert miss_m(gt.locate(heard, wave_speed_mps=343)) > 0.2


@pytest.mark.parametrize(
    ("column", "offset", "fitted"), [("bearing_deg", 25, "offset_deg"), ("range_m", 300, "offset_m")]
)
def test_a_large_offset_is_found_or_taken_as_given(column, offset, fitted):
    rows = scene(count=30)[["lon", "lat", column]]
    rows[column] += offset
    for found in (gt.locate(rows), gt.locate(rows, offset={column: offset})):
        assert found.emitters[fitted][0] == pytest.approx(offset, rel=0.03)
        assert miss_m(found) < 8


def test_stated_sigmas_and_a_fixed_noise_set_the_radius():
    rows = around(10, 50, np.arange(0, 360, 30), [800.0] * 12).drop(columns="bearing_deg")
    expected_m = 2.4477 * 20 / np.sqrt(12 / 2)
    for found in (gt.locate(rows.assign(range_sigma_m=20.0)), gt.locate(rows, noise={"range": 20})):
        assert expected_m * 0.97 < found.emitters["radius95_m"][0] < expected_m * 1.25


def test_lenths_reflection_is_rejected():
    x, y = [9, 9.4, 9.95, 8.7, 8.07, 5.6, 4.4, 1.85], [3.2, 5.5, 9.05, 8.7, 9.7, 9, 8.9, 5.25]
    degrees = np.array([[1000 / 111_319.5], [1000 / 110_574.3]]) * [x, y]
    bearings = [234, 215, 196, 193, 188, 250, 160, 118]
    found = gt.locate(pd.DataFrame({"lon": degrees[0], "lat": degrees[1], "bearing_deg": bearings}))
    assert miss_m(found, 7230 / 111_319.5, 1980 / 110_574.3) < 100
    assert (found.measurements["los_probability"] < 0.1).tolist() == [n == 5 for n in range(8)]
