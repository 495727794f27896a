"""What release 0.1.0 saved. These tests must pass unchanged in every later release."""

import pandas as pd
import pytest

import geotrack_gis as gt

SIZES = {
    "layer": {"measurements": 8},
    "locate": {"emitters": 1, "regions": 2, "measurements": 8},
    "track": {"tracks": 1, "positions": 6, "measurements": 12, "roads": 2},
    "plan-accuracy": {"accuracy": 15, "waypoints": 0, "route": 1, "measurements": 0, "roads": 0},
    "plan-drive": {"accuracy": 0, "waypoints": 6, "route": 1, "measurements": 8, "roads": 2, "regions": 2},
}


@pytest.mark.parametrize("name", SIZES)
def test_each_kind_opens_and_can_be_saved_over(saved, name):
    folder = saved(name)
    result = gt.load_result(folder)
    assert {layer: len(getattr(result, layer)) for layer in SIZES[name]} == SIZES[name]
    result.save(folder)
    again = gt.load_result(folder)
    for layer in SIZES[name]:
        pd.testing.assert_frame_equal(
            getattr(again, layer).to_wkb(), getattr(result, layer).to_wkb(), check_exact=True
        )
    assert (folder / "map.html").is_file()
    assert (folder / "route.gpx").is_file() == (name == "plan-drive")


def test_values_keep_their_meaning(located, saved):
    assert isinstance(located, gt.Located)
    emitter, reading = located.emitters.iloc[0], located.measurements.iloc[1]
    assert (emitter["emitter"], emitter["cells"], emitter["radius95_m"]) == ("Tour é", "257283", 613.607)
    assert emitter.geometry.coords[0] == (7.601377349650384, 51.947267926195835)
    assert (reading["observer"], reading["cell_id"]) == ("007", 257283)
    assert located.measurements.geometry[3] is None
    assert located.report["rows"] == {"read": 8, "used": 7, "skipped": {"no position": 1}}
    positions = gt.load_result(saved("track")).positions
    assert positions["time"][1] == pd.Timestamp("2026-05-04T09:00:01Z")
    assert positions["on_road"].all()
