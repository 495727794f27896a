"""Ten minutes of the proposed drive against ten minutes of random driving, on real roads.

Each simulated survey is a short drive past one emitter that ``locate`` leaves ``ambiguous``. Both drives then
start where it ended, at the same pace, with the same readings and errors; the planner never sees the emitter.
The random driver prefers larger and straighter roads.
A survey is settled if it ends ``located``, with the truth within twice its ``radius95_m``.

In the ``town`` scene, as in real logs, the emitter fades out and a place repeats its errors. In the ``ideal``
scene it is heard at any distance and every error is independent.

    python benchmarks/plan.py [town|ideal] [SURVEYS] [MAP ...]
"""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely
from common import DATA, show

import geotrack_gis as gt
from geotrack_gis.core.frames import distance_m
from geotrack_gis.models import MODELS, Conditions
from geotrack_gis.planning.streets import PACE
from geotrack_gis.roads import RoadGraph
from geotrack_gis.simulation.emitters import places

MAPS = ("krems.osm.gz", "campo-grande.osm.gz")
NOISE_M = {"ta": 50.0, "range": 20.0, "rtt": 20.0}  # Kinds that a nearly straight drive leaves with a mirror.
SURVEY_S, DRIVE_S, EVERY_S = 90, 600, 4
REFLECTED = 0.2
SCENES = ("town", "ideal")
REACH_M = 1400.0  # 95% of the rows of the Dortmund drives lie this near their mast.
SQUARE_M = 100.0
SHARED = 0.3  # Of the noise's variance: the correlation at one spot that `locate` finds on those drives.


@dataclass(frozen=True)
class Emitter:
    """The truth, in the graph's frame."""

    place: np.ndarray
    kind: str
    offset_m: float
    ground: int | None
    """In a town, the seed of the errors that belong to each square of ground."""

    def heard(
        self, path: np.ndarray, graph: RoadGraph, start_s: float, rng: np.random.Generator
    ) -> pd.DataFrame:
        """A reading at each place of a path. Some are reflections, which are longer."""
        rows = places(*path.T, frame=graph.frame).assign(
            time=start_s + EVERY_S * np.arange(len(path)), emitter="simulated"
        )
        away_m = np.linalg.norm(path - self.place, axis=1)
        noise, excess_m = errors(rng, len(path))
        if self.ground is not None:
            squares = (path // SQUARE_M).astype(int) % 2**32
            of_square = [errors(np.random.default_rng([self.ground, *square]), 1) for square in squares]
            shared, excess_m = np.hstack(of_square)
            noise = np.sqrt(1 - SHARED) * noise + np.sqrt(SHARED) * shared
        ranges_m = away_m + self.offset_m + NOISE_M[self.kind] * noise + excess_m
        if self.kind == "ta":
            rows["radio"] = "LTE"
        model = MODELS[self.kind]
        rows[model.column] = model.to_column(ranges_m.clip(0), rows, graph.frame, Conditions())
        return rows if self.ground is None else rows[away_m <= REACH_M]


def errors(rng: np.random.Generator, count: int) -> np.ndarray:
    """Noises in sigmas, and what reflections add in metres."""
    return np.array(
        [rng.normal(size=count), (rng.random(count) < REFLECTED) * (60 + rng.exponential(200, count))]
    )


def wander(
    graph: RoadGraph, segment: int, duration_s: float, rng: np.random.Generator
) -> tuple[np.ndarray, int] | None:
    """A place every few seconds and the last segment of a random drive, or None if it ran off the map."""
    route, times_s = [], [0.0]
    while times_s[-1] < duration_s:
        if graph.is_exit[segment]:
            return None
        route.append(segment)
        times_s.append(times_s[-1] + graph.length_m[segment] / (PACE * graph.speed_mps[segment]))
        turns = slice(*graph.first_successor[segment : segment + 2])
        segment = rng.choice(graph.successors[turns], p=graph.turn_probability[turns])
    at_s, corners = np.arange(0, duration_s + 1, EVERY_S), [*route, segment]
    return np.column_stack([np.interp(at_s, times_s, axis[corners]) for axis in (graph.x, graph.y)]), segment


def follow(plan: gt.Plan, graph: RoadGraph) -> np.ndarray:
    """A place every few seconds along the proposed route."""
    if plan.route.empty:
        return np.empty((0, 2))
    corners = np.column_stack(graph.frame.to_xy(*shapely.get_coordinates(plan.route.geometry).T))
    segment, _, _ = graph.nearest(*(corners[1:] + corners[:-1]).T / 2)
    steps_s = np.linalg.norm(np.diff(corners, axis=0), axis=1) / (PACE * graph.speed_mps[segment])
    times_s = np.append(0, np.cumsum(steps_s))  # Nothing is read while the car turns round.
    at_s = np.arange(0, times_s[-1], EVERY_S)
    return np.column_stack([np.interp(at_s, times_s, axis) for axis in corners.T])


def trial(roads: gt.RoadNetwork, kind: str, scene: str, rng: np.random.Generator) -> dict[str, float] | None:
    """One survey and its two sequels, or None if it does not begin ambiguous."""
    graph = roads.graph()
    first = wander(graph, rng.choice(len(graph), p=graph.length_m / graph.length_m.sum()), SURVEY_S, rng)
    tries = (wander(graph, first[1], DRIVE_S, rng) for _ in range(20 if first else 0))
    if not (random_drive := next(filter(None, tries), None)):
        return None
    angle = rng.uniform(0, 2 * np.pi)
    place = first[0].mean(axis=0) + rng.uniform(300, 1200) * np.array([np.sin(angle), np.cos(angle)])
    offset_m = {"ta": rng.normal(0, 30), "range": 0.0, "rtt": rng.uniform(0, 5000)}[kind]
    emitter = Emitter(place, kind, offset_m, int(rng.integers(2**32)) if scene == "town" else None)
    if len(log := emitter.heard(first[0], graph, 0, rng)) < 2:
        return None
    found = gt.locate(log)
    if found.emitters["status"].tolist() != ["ambiguous"]:
        return None
    outcome, start = {"kind": kind}, graph.frame.to_lonlat(*first[0][-1])[::-1]
    paths = {"proposed": follow(gt.plan_drive(found, roads, start=start), graph), "random": random_drive[0]}
    for name, path in paths.items():
        more = [emitter.heard(path, graph, SURVEY_S + EVERY_S, rng)] if len(path) else []
        after = gt.locate(pd.concat([log, *more], ignore_index=True)).emitters.iloc[0]
        error_m = float(distance_m(after.geometry.x, after.geometry.y, *graph.frame.to_lonlat(*place)))
        settled = after["status"] == "located" and error_m <= 2 * after["radius95_m"]
        outcome |= {f"{name} error": error_m, f"{name} settled": 100 * settled}
    return outcome


@cache
def network(name: str) -> gt.RoadNetwork:
    return gt.load_roads(DATA / "osm" / name)


def survey(scene: str, maps: Sequence[str], number: int) -> dict[str, float | str]:
    """The first trial of this seed that begins ambiguous."""
    rng, name, outcome = np.random.default_rng(number), maps[number % len(maps)], None
    while outcome is None:
        outcome = trial(network(name), list(NOISE_M)[number % len(NOISE_M)], scene, rng)
    return outcome | {"map": name}


def main(scene: str, surveys: int, maps: Sequence[str]) -> None:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(partial(survey, scene, maps), range(surveys)))
    for name, part in [
        (f"All {surveys} {scene} surveys", table),
        *table.groupby("kind"),
        *table.groupby("map"),
    ]:
        whole, medians_m = part is table, part[["proposed error", "random error"]].median()
        show(
            f"{name}: settled by the proposed drive",
            part["proposed settled"].mean(),
            "%",
            least=80 if whole else None,
        )
        show(f"{name}: settled by random driving", part["random settled"].mean(), "%")
        show(f"{name}: median error after the proposed drive", medians_m.iloc[0], "m")
        show(f"{name}: median error after random driving", medians_m.iloc[1], "m")
        show(f"{name}: ratio of the two", medians_m.iloc[0] / medians_m.iloc[1], most=0.5 if whole else None)
    errors_m = table[["proposed error", "random error"]].to_numpy()
    medians_m = np.median(np.random.default_rng(0).choice(errors_m, (2000, surveys)), axis=1)
    for share in (5, 95):
        ratio = np.percentile(medians_m[:, 0] / medians_m[:, 1], share)
        show(f"Ratio over all surveys: bootstrap percentile {share}", ratio)


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:] if word.isdigit()]
    for scene in [name for name in SCENES if name in sys.argv] or SCENES:
        main(scene, counts[0] if counts else 600, [word for word in sys.argv if ".osm" in word] or MAPS)
