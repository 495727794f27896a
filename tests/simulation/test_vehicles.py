import numpy as np
import pandas as pd
import pytest

from geotrack_gis.core.errors import InputError
from geotrack_gis.core.frames import GEOD, distance_m
from geotrack_gis.core.samples import sample_path
from geotrack_gis.roads.load import load_roads
from geotrack_gis.simulation.vehicles import VEHICLE_SCENARIOS, vehicles


@pytest.fixture(scope="module")
def town():
    return load_roads(sample_path("town.osm.pbf"))


def off_road_m(town, truth):
    return town.nearest(truth[["lon", "lat"]].to_numpy())["distance_m"].to_numpy()


def steps_m(track):
    lon, lat = track["lon"].to_numpy(), track["lat"].to_numpy()
    return distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])


def seen_from_observer(scene, name):
    """The log, with the true bearing and distance of the only vehicle by the geodesic."""
    rows = scene.files[name].merge(scene.truth, on="time", suffixes=("", "_true"))
    azimuth, _, metres = GEOD.inv(rows["lon"], rows["lat"], rows["lon_true"], rows["lat_true"])
    return rows.assign(azimuth=azimuth, metres=metres)


def test_a_car_keeps_beside_the_centre_line_and_speeds_crawls_and_stops(town):
    truth = vehicles(np.random.default_rng(1), roads=town, count=1, duration_s=1800, noise=(2,)).truth
    aside_m, speed_mps = off_road_m(town, truth), steps_m(truth)
    assert np.median(aside_m) > 1 and aside_m.max() < 8
    limit_mps = town.edges["speed_mps"].to_numpy()[town.nearest(truth[["lon", "lat"]].to_numpy())["edge"]]
    assert np.mean(speed_mps > limit_mps[1:]) > 0.02
    assert np.mean(speed_mps == 0) > 0.02 and np.mean((speed_mps > 1) & (speed_mps < 4)) > 0.02
    assert np.abs(np.diff(speed_mps)).max() < 3.5


def test_noise_detection_and_clutter_are_as_asked(town):
    scene = vehicles(np.random.default_rng(2), roads=town, count=1, duration_s=1500, noise=(1,), clutter=2)
    rows = seen_from_observer(scene, "bearings.csv")
    miss = abs((rows["bearing_deg"] - rows["azimuth"] + 180) % 360 - 180)
    assert rows["time"].nunique() == 1500
    assert (miss > 20).sum() / 1500 == pytest.approx(2 * 160 / 180, rel=0.08)
    assert (miss < 1).sum() / 1500 == pytest.approx(0.8 * 0.683 + 2 / 180, rel=0.08)


def test_ranges_are_distances(town):
    scene = vehicles(np.random.default_rng(3), roads=town, count=1, kind="range", noise=(10,), clutter=0)
    rows = seen_from_observer(scene, "readings.csv")
    assert np.sqrt(((rows["range_m"] - rows["metres"]) ** 2).mean()) == pytest.approx(10, rel=0.2)


def test_one_vehicle_leaves_the_map_and_comes_back(town):
    truth = vehicles(np.random.default_rng(4), roads=town, count=1, duration_s=400, off_map_m=500).truth
    away = off_road_m(town, truth) > 8
    assert 350 < steps_m(truth)[away[1:]].sum() <= 510
    assert not away[0] and not away[-1] and steps_m(truth).max() < 50


def test_vehicles_are_heard_only_while_they_send(town):
    scene = vehicles(
        np.random.default_rng(5),
        roads=town,
        count=3,
        duration_s=900,
        come_and_go=True,
        detection=1,
        clutter=0,
    )
    heard = scene.files["bearings.csv"].groupby("time")["bearing_deg"].count()
    assert heard[heard > 0].tolist() == (2 * scene.truth.groupby("time").size()).tolist()
    assert len(heard) == 900 and scene.truth.groupby("track").size().between(119, 301).all()


def test_pure_clutter_has_no_truth_and_no_start(town):
    scene = vehicles(np.random.default_rng(6), roads=town, count=0)
    assert scene.truth.empty and list(scene.files) == ["bearings.csv"]


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match="Choose bearing"):
        vehicles(np.random.default_rng(0), kind="doppler")


def test_the_default_scene_holds_its_roads_and_a_start_near_the_truth():
    scene = vehicles(np.random.default_rng(0))
    assert list(scene.files) == ["bearings.csv", "start.csv", "town.osm.pbf"]
    both = pd.merge(scene.files["start.csv"], scene.truth.groupby("track").first(), on="track")
    error_m = distance_m(both["lon_x"], both["lat_x"], both["lon_y"], both["lat_y"])
    assert len(error_m) == 2 and error_m.min() > 0 and error_m.max() < 70


@pytest.mark.parametrize(
    ("name", "tracks", "words"),
    [("traffic", 10, "two to five minutes"), ("off-map", 1, "500 m off"), ("clutter", 0, "0 vehicles")],
)
def test_each_named_scene_is_what_it_says(name, tracks, words):
    scene = VEHICLE_SCENARIOS[name](np.random.default_rng(0))
    assert scene.truth["track"].nunique() == tracks and words in scene.about and "Simulated" in scene.about


def test_the_bundled_scene_is_the_default_one():
    scene = vehicles(np.random.default_rng(0))
    made = {"": scene.files["bearings.csv"], "-start": scene.files["start.csv"], "-truth": scene.truth}
    for suffix, table in made.items():
        bundled = pd.read_csv(sample_path(f"simulated-vehicles{suffix}.csv"))
        assert bundled[["lat", "lon"]].to_numpy() == pytest.approx(table[["lat", "lon"]].to_numpy(), abs=1e-6)
