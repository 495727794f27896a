"""simulate, locate and evaluate as a user runs them."""

import json
import subprocess
import sys

import geopandas as gpd
import pytest

import geotrack_gis as gt
from geotrack_gis.cli.console import plain
from geotrack_gis.core.samples import sample_path
from geotrack_gis.jobs.simulate import SCENARIOS


def test_from_a_simulated_drive_to_its_score(geotrack, tmp_path):
    log = geotrack("simulate", "drive", "-o", tmp_path / "case").stdout.splitlines()[0]
    done = geotrack("locate", log, "-o", tmp_path / "out")
    scored = geotrack("evaluate", tmp_path / "out", "--truth", tmp_path / "case/truth.csv", "--json")
    scores, report = json.loads(scored.stdout), json.loads((tmp_path / "out/report.json").read_text())
    assert (done.returncode, scores["emitters"], scores["missing"]) == (0, 9, 0)
    assert scores["median_error_m"] < 100
    assert scores["inside_region"] >= 0.85
    assert "LTE 001-01 1001" in done.stdout
    assert "Skipped 14 rows" in done.stderr
    assert report["rows"]["read"] == 3000 == report["rows"]["used"] + sum(report["rows"]["skipped"].values())
    regions = gpd.read_file(tmp_path / "out/regions.geojson")
    assert regions.groupby("emitter")["probability"].sum().between(0.94, 0.975).all()

    earlier = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    (tmp_path / "bad.csv").write_text("lat,lon,speed\n50.1,8.2,3\n")
    failed = geotrack("locate", tmp_path / "bad.csv", "-o", tmp_path / "out")
    assert failed.returncode == 2
    assert "bad.csv" in failed.stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == earlier


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": {"bearing": -1}}, "not a positive number"),
        ({"offset": {"colour": 1}}, "not a kind of measurement"),
        ({"reflections": "none"}, "informative or uniform"),
        ({"wave_speed_mps": float("nan")}, "wave speed"),
        ({"gnb_bits": 5}, "22 to 32"),
    ],
)
def test_a_bad_setting_is_named(options, cause):
    with pytest.raises(gt.InputError, match=cause):
        gt.locate(gt.read_measurements(sample_path("simulated-bearings.csv")), **options)


def test_too_many_rivals_are_refused():
    log = gt.read_measurements(sample_path("simulated-bearings.csv"))
    with pytest.raises(gt.InputError, match="1,500 rival rows"):
        gt.locate(log.loc[[0] * 1500].assign(scan="1"))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_scenario_says_that_it_is_simulated(scenario, tmp_path):
    files = gt.simulate(scenario, tmp_path)
    assert all(file.stat().st_size for file in [*files, tmp_path / "truth.csv"])
    assert "imulated" in (tmp_path / "SIMULATED.md").read_text()


def test_simulate_keeps_a_users_file(tmp_path):
    (tmp_path / "truth.csv").write_text("mine")
    with pytest.raises(gt.InputError, match="would be lost"):
        gt.simulate("drive", tmp_path)
    assert (tmp_path / "truth.csv").read_text() == "mine"


def test_a_truth_for_other_emitters_is_refused():
    log = gt.read_measurements(sample_path("simulated-bearings.csv")).head(20)
    with pytest.raises(gt.InputError, match="names none"):
        gt.evaluate(gt.locate(log), log.assign(emitter="another"))


def test_a_truth_with_no_vehicle_can_be_scored(tmp_path):
    bearings, roads = gt.simulate("clutter", tmp_path)
    followed = gt.track(gt.read_measurements(bearings).head(40), roads, targets=1, particles=100)
    scores = gt.evaluate(followed, tmp_path / "truth.csv", warm_up_s=4)
    assert (scores["tracks"], scores["true_tracks"], scores["true_share"]) == (1, 0, 0)


def test_the_terminal_gets_no_control_characters():
    assert plain("a\x1b[2J\u202eb") == r"a\x1b[2J\u202eb"


def test_help_imports_nothing_heavy():
    code = "import sys, geotrack_gis.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
