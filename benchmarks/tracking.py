"""Tracking accuracy with default settings: ``python benchmarks/tracking.py [PART...] [--runs N]``.

All scenes are simulated, on real roads except in ``particles``. A figure is the median over the runs unless
it says otherwise.
"""

import argparse
from functools import cache, partial

import numpy as np
import pandas as pd
from common import DATA, show
from tracking_thesis import CASES, thesis_roads, thesis_scene

import geotrack_gis as gt
from geotrack_gis.core.samples import sample_path
from geotrack_gis.simulation.score_tracks import score_tracks
from geotrack_gis.simulation.vehicles import vehicles

BARS_M = {"one": 40, "easy": 60, "medium": 70, "hard": 90}
MAPS = {
    "Krems": DATA / "osm" / "krems.osm.gz",
    "Campo Grande": DATA / "osm" / "campo-grande.osm.gz",
    "Andorra": DATA / "osm" / "andorra.osm.pbf",
    "sample town": sample_path("town.osm.pbf"),
}
NOTHING_KNOWN = {"interval_s": 2, "detection": 0.9, "clutter": 2, "duration_s": 300}


@cache
def roads_of(name):
    return gt.load_roads(MAPS[name])


@cache
def krems_scene(case, run):
    """The log, what the tracker is told, and the truth."""
    folder = DATA / "tracking" / f"{case}-{run}"
    told = {"targets": 1} if case == "one" else {"start": folder / "start.csv"}
    return gt.read_measurements(folder / "bearings.csv.gz"), told, pd.read_csv(folder / "truth.csv.gz")


def krems_scores(case, runs, *, roads=True, **options):
    scenes = (krems_scene(case, run) for run in range(runs))
    network = roads_of("Krems") if roads else None
    return pd.DataFrame(
        score_tracks(gt.track(log, network, **told | options).positions, truth) for log, told, truth in scenes
    )


def simulated_scores(place, run, scene, *, warm_up_s=0.0, roads=True, **options):
    made = vehicles(np.random.default_rng([run, len(place)]), roads=roads_of(place), **scene)
    if options.get("start"):
        options["start"] = made.files["start.csv"]
    positions = gt.track(made.files["bearings.csv"], roads_of(place) if roads else None, **options).positions
    return score_tracks(positions, made.truth, warm_up_s=warm_up_s)


def show_errors(name, scores, bar_m):
    good = (scores["rms_m"] <= max(3 * bar_m, 150)).sum()
    show(f"{name}: RMS error", scores["rms_m"].median(), "m", most=bar_m)
    show(f"{name}: RMS error of the worst run", scores["rms_m"].max(), "m")
    show(f"{name}: runs within {max(3 * bar_m, 150)} m", good, least=0.7 * len(scores))
    show(f"{name}: truth inside radius95_m, mean", scores["coverage"].mean(), least=0.85)
    show(f"{name}: radius95_m", scores["median_radius95_m"].median(), "m", most=3 * bar_m)


def krems(runs):
    """The thesis's scenes (5.3 and 6.5) on the roads of Krems."""
    for case, bar_m in BARS_M.items():
        show_errors(case, krems_scores(case, runs), bar_m)


def variants(runs):
    """The same without the smoother, without roads, and without the starts."""
    for case in BARS_M:
        tried = {"--no-smooth": {"smooth": False}, "--roads none": {"roads": False}}
        tried |= {} if case == "one" else {"--targets 3, no start": {"start": None, "targets": 3}}
        for name, options in tried.items():
            scores = krems_scores(case, runs, **options)
            show(f"{case}, {name}: RMS error", scores["rms_m"].median(), "m")
            show(f"{case}, {name}: truth inside radius95_m, mean", scores["coverage"].mean())


def particles(runs):
    """Error against the number of particles on 26 made-up roads, as in figure 6.7 of the thesis."""
    for case in CASES:
        scenes = [thesis_scene(case, run) for run in range(runs)]
        for count in (100, 200, 500, 1000, 10_000):
            follow = partial(gt.track, roads=thesis_roads(), particles=count, smooth=False)
            rms_m = [
                score_tracks(follow(log, start=start).positions, truth)["rms_m"]
                for log, start, truth in scenes
            ]
            show(f"{case}, --no-smooth, {count:,} particles: RMS error", np.median(rms_m), "m")
            show(f"  mean of the {len(rms_m)} runs", np.mean(rms_m), "m")


def cars(runs):
    """A car that speeds, crawls, stops and keeps off the centre line, with no start given."""
    for place in MAPS:
        scores = [simulated_scores(place, run, {"count": 1}, targets=1) for run in range(runs)]
        show_errors(f"car in {place}", pd.DataFrame(scores), 60)


def free(runs):
    """With no roads: the scenes of Krems, and cars in another town that one or two observers hear."""
    cars = {
        "a car, one observer": ({"count": 1, "noise": (0.5,)}, {"start": True}),
        "a car, no start": ({"count": 1}, {"targets": 1}),
        "three cars": (NOTHING_KNOWN | {"count": 3}, {"start": True}),
    }
    for name in [*BARS_M, *cars]:
        if name in cars:
            scene, told = cars[name]
            scores = pd.DataFrame(
                simulated_scores("Andorra", run, scene, roads=False, **told) for run in range(runs)
            )
        else:
            scores = krems_scores(name, runs, roads=False)
        show(f"{name}, --roads none: RMS error", scores["rms_m"].median(), "m")
        show("  truth inside radius95_m, mean", scores["coverage"].mean(), least=0.85)
        show("  radius95_m", scores["median_radius95_m"].median(), "m")


def elsewhere(runs):
    """The three-vehicle scenes again, with starts, on other maps and with those cars."""
    for place in ("Campo Grande", "Andorra"):
        for case, (detection, clutter) in {"easy": (0.99, 2), "hard": (0.6, 5)}.items():
            scene = {
                "count": 3,
                "interval_s": 2,
                "duration_s": 300,
                "detection": detection,
                "clutter": clutter,
            }
            scores = [simulated_scores(place, run, scene, start=True) for run in range(runs)]
            show_errors(f"{case} in {place}", pd.DataFrame(scores), BARS_M[case])


def show_shares(name, scores, *, bars=False):
    scores = pd.DataFrame(scores)
    show(f"{name}: true positions found, mean", scores["found_share"].mean(), least=0.75 if bars else None)
    show(
        f"{name}: reported ones that are true, mean", scores["true_share"].mean(), least=0.8 if bars else None
    )


def unknown(runs):
    """Neither the number of vehicles nor their starts, counted after the first minute."""
    for place in ("Krems", "Campo Grande"):
        for smooth in (True, False):
            scenes = (NOTHING_KNOWN | {"count": 1 + run % 4} for run in range(4 * (runs // 3 or 1)))
            scores = [
                simulated_scores(place, run, scene, warm_up_s=60, smooth=smooth)
                for run, scene in enumerate(scenes)
            ]
            show_shares(f"1 to 4 in {place}, {'smoothed' if smooth else 'live'}", scores, bars=True)
        false = sum(
            simulated_scores(place, run, NOTHING_KNOWN | {"count": 0})["tracks"] for run in range(runs)
        )
        show(f"tracks in {runs} times five minutes of clutter in {place}", false, most=0)


def busy(runs):
    """Ten vehicles that come and go in ten minutes, and one that drives 500 m off the map."""
    scenes = {
        "10 come and go": NOTHING_KNOWN | {"count": 10, "come_and_go": True, "duration_s": 600},
        "500 m off the map": NOTHING_KNOWN | {"count": 1, "off_map_m": 500},
    }
    for name, scene in scenes.items():
        for place in ("Krems", "Campo Grande"):
            scores = [simulated_scores(place, run, scene, warm_up_s=60) for run in range(runs // 2 or 1)]
            show_shares(f"{name}, {place}", scores)
            show(f"{name}, {place}: tracks", np.median([one["tracks"] for one in scores]))


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (krems, variants, particles, cars, free, elsewhere, unknown, busy)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--runs", type=int, default=10)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.runs)
