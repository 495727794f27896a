import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.image import imread

import geotrack_gis as gt
from geotrack_gis.core.frames import GEOD, distance_m
from geotrack_gis.simulation.arrays import EMITTER, THESIS_STATIONS, Link, Station, arrays, simulated_signal


def write(folder, seed=0, **scene):
    for name, content in arrays(np.random.default_rng(seed), **scene).files.items():
        (folder / name).write_bytes(content)
    return folder


def error_m(found):
    best = found.emitters.iloc[0]
    return distance_m(best.lon, best.lat, EMITTER.lon, EMITTER.lat)


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    return write(tmp_path_factory.mktemp("captures"))


@pytest.fixture(scope="module")
def paths(captures):
    return gt.find_paths(captures)


@pytest.mark.parametrize("method", ["ml", "music"])
def test_captures_made_by_another_program(real_data, method):
    found = gt.find_paths(real_data("arrays"), method=method)
    true = pd.read_csv(real_data("arrays/true-paths.csv")).sort_values(["observer", "range_m"])
    for value, sigma in (("bearing_deg", "bearing_sigma_deg"), ("range_m", "range_sigma_m")):
        assert (abs(found[value].to_numpy() - true[value].to_numpy()) < 4 * found[sigma]).all()
    best, truth = gt.locate(found).emitters.iloc[0], pd.read_csv(real_data("arrays/truth.csv")).iloc[0]
    assert distance_m(best.lon, best.lat, truth.lon, truth.lat) < 5


def test_the_direct_paths_are_picked_out(paths):
    found = gt.locate(paths)
    rows = found.measurements
    direct = (
        abs(distance_m(rows["lon"], rows["lat"], EMITTER.lon, EMITTER.lat) - rows["range_m"])
        < 4 * rows["range_sigma_m"]
    )
    assert list(rows["observer"][direct]) == ["bs2", "bs3"]
    assert rows["los_probability"].to_numpy() == pytest.approx(np.array(direct, float), abs=0.01)
    assert found.emitters["status"][0] == "located"
    assert error_m(found) < 6


def test_an_emitter_behind_the_arrays(tmp_path):
    stations = (Station(2500, -500, 135, (1, 1)), Station(0, 2500, 20, (1, 1)), Station(-900, 0, 70, (1, 1)))
    found = gt.locate(gt.find_paths(write(tmp_path, stations=stations)))
    assert found.emitters["status"][0] == "located"
    assert error_m(found) < 6


def test_arrays_on_one_line_leave_the_mirror_image(tmp_path):
    stations = (Station(-1000, -2000, 0, (1, 1)), Station(1500, -2000, 0, (1, 1)))
    found = gt.locate(gt.find_paths(write(tmp_path, stations=stations, link=Link(snr_db=0))))
    assert found.emitters["status"][0] == "ambiguous"
    for north_m in (0, -4000):
        assert found.regions.intersects(shapely.Point(EMITTER.to_lonlat(0, north_m)).buffer(2e-4)).any()


def test_one_direct_path_is_not_located_until_other_sensors_confirm_it(paths):
    alone = paths[paths["observer"] != "bs3"]
    assert gt.locate(alone).emitters["status"][0] != "located"
    lon, lat = EMITTER.to_lonlat(np.array([-900.0, 700, 200]), np.array([300.0, 900, -1100]))
    bearings = GEOD.inv(lon, lat, np.full(3, EMITTER.lon), np.full(3, EMITTER.lat))[0]
    others = pd.DataFrame({"lon": lon, "lat": lat, "bearing_deg": (bearings + np.array([1, -2, 1])) % 360})
    others = others.assign(emitter=alone["emitter"][0], observer="hand", bearing_sigma_deg=2.0)
    mixed = gt.locate(pd.concat([pd.DataFrame(alone.drop(columns="geometry")), others], ignore_index=True))
    assert mixed.emitters["status"][0] == "located"
    assert error_m(mixed) < 8


def test_the_commands_agree_on_a_table_and_on_captures(captures, geotrack, tmp_path):
    done = geotrack("paths", captures, "-o", tmp_path / "paths.csv", "--spectra", tmp_path / "spectra")
    assert done.returncode == 0, done.stderr
    assert [imread(file).ndim for file in (tmp_path / "spectra").iterdir()] == [3, 3, 3]
    table = gt.read_measurements(tmp_path / "paths.csv")
    assert len(table) == sum(len(station.powers) for station in THESIS_STATIONS)

    silence = simulated_signal(np.random.default_rng(1), Link(), np.empty((0, 2)), np.empty(0))
    np.savez(tmp_path / "noise.npz", **silence, lat=48, lon=15, heading_deg=0, emitter="quiet", observer="o")
    done = geotrack("locate", captures / "bs*.npz", tmp_path / "noise.npz", "-o", tmp_path / "out")
    assert "noise.npz: no path stands out" in done.stderr
    direct = gt.load_result(tmp_path / "out").emitters.set_index("emitter")
    assert direct["status"].to_dict() == {"quiet": "unresolved", "simulated-phone": "located"}
    assert direct.geometry["simulated-phone"].distance(gt.locate(table).emitters.geometry[0]) < 1e-7


def test_captures_of_one_name_are_not_rivals(captures, tmp_path):
    for day in ("monday", "tuesday"):
        (tmp_path / day).mkdir()
        (tmp_path / day / "bs2.npz").write_bytes((captures / "bs2.npz").read_bytes())
    assert gt.find_paths(tmp_path / "**" / "*.npz")["scan"].nunique() == 2


@pytest.mark.parametrize(
    ("options", "words"), [({"method": "esprit"}, "ml or music"), ({"paths": 0}, "from 1")]
)
def test_bad_options_are_named(captures, options, words):
    with pytest.raises(gt.InputError, match=words):
        gt.find_paths(captures, **options)
