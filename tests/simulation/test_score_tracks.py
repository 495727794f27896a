import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geotrack_gis.core.errors import InputError
from geotrack_gis.core.frames import LocalFrame
from geotrack_gis.simulation.score_tracks import score_tracks

TIMES = np.arange(10.0)


def track(name, north_m, times=TIMES, **columns):
    """Eastwards at 10 m/s, across the 180° meridian."""
    lon, lat = LocalFrame(179.9995, -17).to_lonlat(10 * times, north_m)
    return pd.DataFrame({"track": name, "time": times, "lat": lat, "lon": lon, **columns})


TRUTH = pd.concat([track("a", 0), track("b", 1000)])


def test_names_do_not_decide_the_pairing():
    reported = pd.concat([track("b", 30, radius95_m=35), track("a", 1040, radius95_m=35)])
    assert score_tracks(reported, TRUTH) == pytest.approx(
        {
            "rms_m": np.sqrt((30**2 + 40**2) / 2),
            "coverage": 0.5,
            "median_radius95_m": 35,
            "gospa_m": 50,
            "found_share": 1,
            "true_share": 1,
            "identity_switches": 0,
            "tracks": 2,
            "true_tracks": 2,
        }
    )


def test_a_swap_is_two_switches_and_counts_as_error():
    north_m = np.where(TIMES < 6, 0, 1000)
    score = score_tracks(pd.concat([track("1", north_m), track("2", 1000 - north_m)]), TRUTH)
    assert (score["identity_switches"], score["gospa_m"]) == pytest.approx((2, 0), abs=1e-6)
    assert score["rms_m"] == pytest.approx(1000 * np.sqrt(0.4))


def test_close_vehicles_are_no_switch():
    truth = pd.concat([track("a", 0), track("b", 20)])
    north_m = 20 * (TIMES % 2)
    assert (
        score_tracks(pd.concat([track("1", north_m), track("2", 20 - north_m)]), truth)["identity_switches"]
        == 0
    )


def test_missed_and_false_positions_and_the_warm_up():
    reported = pd.concat([track("late", 0, TIMES[4:]), track("ghost", 5000, TIMES[8:])])
    score = score_tracks(reported, track("a", 0))
    assert (score["found_share"], score["true_share"]) == (0.6, 0.75)
    assert score["gospa_m"] == pytest.approx(0.6 * 150 / np.sqrt(2))
    assert score_tracks(reported, track("a", 0), warm_up_s=4)["found_share"] == 1


def test_a_layer_with_iso_times_is_scored_against_a_denser_truth():
    rows = track("1", 5, np.array([0.25, 2.25, 4.25, 6.25, 8.25]))
    layer = gpd.GeoDataFrame(
        {"track": "1", "time": pd.to_datetime(rows["time"], unit="s").dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")},
        geometry=gpd.points_from_xy(rows["lon"], rows["lat"], crs=4326),
    )
    score = score_tracks(layer.to_crs(32760), track("a", 0))
    assert (score["rms_m"], score["found_share"]) == pytest.approx((5, 1), abs=1e-3)


def test_nothing_reported_and_nothing_there():
    assert score_tracks(TRUTH.iloc[:0], TRUTH)["found_share"] == 0
    assert score_tracks(TRUTH, TRUTH.iloc[:0])["true_share"] == 0
    assert np.isnan(score_tracks(TRUTH.iloc[:0], TRUTH.iloc[:0])["rms_m"])


def test_a_faulty_truth_is_named():
    with pytest.raises(InputError, match="the truth: no column time"):
        score_tracks(TRUTH, TRUTH.drop(columns="time"))
    with pytest.raises(InputError, match="the truth, row 1: no usable time"):
        score_tracks(TRUTH, TRUTH.assign(time="noon"))
