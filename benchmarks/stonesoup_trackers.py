"""Trackers for one vehicle and one observer, built from Stone Soup's parts.

Each is given what geotrack has to estimate: the noise, the detection probability and the clutter rate. Each
also gets the start. Stone Soup's particle updater takes one detection, so ``Clutter`` gives it the usual
likelihood of a whole scan. States are in metres, and angles run anticlockwise from east.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import networkx as nx
import numpy as np
from scipy.ndimage import distance_transform_edt
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.models.transition.graph import OptimalPathToDestinationTransitionModel
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import ExtendedKalmanPredictor
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVector, StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.graph import RoadNetwork
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState, ParticleState, State
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater
from stonesoup.updater.particle import ParticleUpdater
from stonesoup.updater.probability import PDAUpdater

from geotrack_gis.core.frames import wrap
from geotrack_gis.roads.graph import RoadGraph

SIGMA, DETECTION, CLUTTER_PER_RADIAN = np.radians(0.5), 0.7, 2 / (2 * np.pi)
START_SIGMA_M, START_SIGMA_MPS = 20.0, 8.0


@dataclass(frozen=True)
class Scan:
    time: datetime
    site: np.ndarray
    angles: np.ndarray

    def detections(self):
        model = Cartesian2DToBearing(
            ndim_state=4, mapping=(0, 2), noise_covar=[[SIGMA**2]], translation_offset=StateVector(self.site)
        )
        return [Detection([Bearing(angle)], self.time, measurement_model=model) for angle in self.angles]


class Clutter:
    """A measurement model for all the bearings of a scan. ``places`` turns state vectors into x and y."""

    def __init__(self, scan, places):
        self.scan, self.places = scan, places

    def logpdf(self, detection, state):
        x, y = self.places(np.asarray(state.state_vector)) - self.scan.site[:, None]
        miss = wrap(self.scan.angles[:, None] - np.arctan2(y, x)) / SIGMA
        density = np.exp(-0.5 * miss**2).sum(axis=0) / (SIGMA * np.sqrt(2 * np.pi))
        return np.log(1 - DETECTION + DETECTION * density / CLUTTER_PER_RADIAN)


def _constant_velocity(noise):
    return CombinedLinearGaussianTransitionModel([ConstantVelocity(noise), ConstantVelocity(noise)])


def _first_gaussian(start):
    return [start[0], 0, start[1], 0], np.diag([START_SIGMA_M, START_SIGMA_MPS] * 2) ** 2


def _particles(vectors, time):
    count = vectors.shape[1]
    return ParticleState(StateVectors(vectors), log_weight=np.full(count, -np.log(count)), timestamp=time)


def _filtered(scans, model, vectors, places, constraint=None):
    """The weighted mean place after each scan."""
    state, predictor = _particles(vectors, scans[0].time), ParticlePredictor(model)
    updater = ParticleUpdater(None, resampler=ESSResampler(), constraint_func=constraint)
    for scan in scans:
        if scan.time > state.timestamp:
            heard = Detection([0], scan.time, measurement_model=Clutter(scan, places))
            state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=scan.time), heard))
            state.parent = state.hypothesis = None  # or every earlier cloud stays in memory
        yield places(np.asarray(state.state_vector)) @ np.exp(state.log_weight)


def plain_bearing_filter(scans, start, rng, particles):
    """The free-space filter at its cheapest, for timing: one bearing a scan, with no thought of clutter."""
    state = _particles(rng.multivariate_normal(*_first_gaussian(start), particles).T, scans[0].time)
    predictor, updater = ParticlePredictor(_constant_velocity(5)), ParticleUpdater(None, ESSResampler())
    for scan in scans[1:]:
        prediction = predictor.predict(state, timestamp=scan.time)
        state = updater.update(SingleHypothesis(prediction, scan.detections()[0]))
        state.parent = state.hypothesis = None


def road_steps(start, graph, rng, particles):
    """The road transition model alone, for timing: each ``next`` moves the particles by half a second."""
    model, vectors, _ = road_model(
        start, graph, rng, noise=3, particles=particles, destinations=60, rethink=0.1
    )
    while True:
        vectors = model.function(
            State(StateVectors(vectors)), noise=True, time_interval=timedelta(seconds=0.5)
        )
        yield vectors


def kalman_pda(scans, start, graph, rng, *, noise):
    """The extended Kalman filter with probabilistic data association."""
    hypothesiser = PDAHypothesiser(
        ExtendedKalmanPredictor(_constant_velocity(noise)),
        ExtendedKalmanUpdater(None),
        clutter_spatial_density=CLUTTER_PER_RADIAN,
        prob_detect=DETECTION,
        prob_gate=0.9999,
    )
    state, updater = GaussianState(*_first_gaussian(start), scans[0].time), PDAUpdater(None)
    for scan in scans:
        hypotheses = hypothesiser.hypothesise(Track([state]), scan.detections(), scan.time)
        state = (
            updater.update(hypotheses, gm_method=True) if len(hypotheses) > 1 else hypotheses[0].prediction
        )
        yield np.asarray(state.state_vector, dtype=float)[[0, 2], 0]


def free_particles(scans, start, graph, rng, *, noise, particles, corridor_m=None):
    """Constant-velocity particles. With a corridor, the updater drops those farther from a road."""
    vectors = rng.multivariate_normal(*_first_gaussian(start), particles).T
    model = _constant_velocity(noise)
    model.random_state = np.random.RandomState(rng.integers(2**32))
    constraint = None if corridor_m is None else _outside_corridor(graph, corridor_m)
    return _filtered(scans, model, vectors, lambda vectors: vectors[[0, 2]], constraint)


def _outside_corridor(graph, corridor_m, cell_m=5.0):
    segment = np.arange(len(graph))
    places = np.hstack([graph.place(segment, share * graph.length_m) for share in np.linspace(0, 1, 100)])
    corner = places.min(axis=1, keepdims=True) - 10 * corridor_m
    cells = ((places - corner) / cell_m).astype(int)
    open_ground = np.ones(cells.max(axis=1) + int(10 * corridor_m / cell_m), dtype=bool)
    open_ground[tuple(cells)] = False
    outside = distance_transform_edt(open_ground) * cell_m > corridor_m

    def constraint(state):
        at = ((np.asarray(state.state_vector)[[0, 2]] - corner) / cell_m).astype(int)
        dropped = outside.take(np.ravel_multi_index(at, outside.shape, mode="clip"))
        return dropped & ~dropped.all()

    return constraint


def road_model(start, graph: RoadGraph, rng, *, noise, particles, destinations, rethink):
    """The road transition model, its first state vectors, and the function that places them."""
    ends = np.hstack([[graph.x, graph.y], graph.place(np.arange(len(graph)), graph.length_m)])
    _, first, node = np.unique(ends.T.round(1), axis=0, return_index=True, return_inverse=True)
    network = RoadNetwork()
    for number, place in enumerate(ends.T[first], start=1):
        network.add_node(number, pos=tuple(place))
    for segment, (u, v) in enumerate(node.reshape(2, -1).T.tolist()):
        if u != v:
            time_s = graph.length_m[segment] / graph.speed_mps[segment]
            network.add_edge(u + 1, v + 1, weight=time_s, segment=segment)
    segments = np.array([segment for *_, segment in network.edges(data="segment")])

    def places(vectors):
        return np.array(graph.place(segments[vectors[2].astype(int)], vectors[0]))

    foot_m = np.clip((start[0] - graph.x) * graph.ux + (start[1] - graph.y) * graph.uy, 0, graph.length_m)
    away_m = np.hypot(*(np.array(graph.place(np.arange(len(graph)), foot_m)) - start[:, None]))
    # Every source must reach every goal, or Stone Soup's cache of paths misses at each scan.
    joined = max(nx.strongly_connected_components(network), key=len)
    nearest = (int(network.edge_list[edge][0]) for edge in np.argsort(away_m[segments]))
    sources = sorted(set(islice((node for node in nearest if nx.has_path(network, node, min(joined))), 4)))
    goals = _spread_out(network, sorted(joined - set(sources)), destinations)
    paths = network.shortest_path(sources, goals, path_type="edge")
    choices = np.array([(foot_m[segments[path[0]]], 0, path[0], d, s) for (s, d), path in paths.items()])
    vectors = choices[rng.integers(len(choices), size=particles)].T
    vectors[1] = abs(rng.normal(0, START_SIGMA_MPS, particles))
    model = OptimalPathToDestinationTransitionModel(
        ConstantVelocity(noise), network, rethink, goals, seed=int(rng.integers(2**32))
    )
    return model, vectors, places


def _spread_out(network, nodes, count):
    """Nodes that cover the map: each is the farthest from those before it."""
    places = np.array([complex(*network.nodes[node]["pos"]) for node in nodes])
    gap_m, chosen = abs(places - places.mean()), []
    for _ in range(count):
        chosen.append(nodes[gap_m.argmax()])
        gap_m = np.minimum(gap_m, abs(places - places[gap_m.argmax()]))
    return chosen


def road_particles(scans, start, graph, rng, *, noise, particles, destinations, rethink):
    """Particles that take the quickest way to a destination, which they draw anew now and then."""
    parts = road_model(
        start, graph, rng, noise=noise, particles=particles, destinations=destinations, rethink=rethink
    )
    return _filtered(scans, *parts)
