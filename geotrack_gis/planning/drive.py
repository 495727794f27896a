"""Choosing the drive that leaves the least doubt within a time budget: annealing over lists of waypoints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotrack_gis.core.progress import Progress
from geotrack_gis.core.types import FloatArray, IntArray
from geotrack_gis.planning.doubt import Prospect
from geotrack_gis.planning.legs import Leg, Legs
from geotrack_gis.planning.spots import Spots

_CHAINS, _ROUNDS = 64, 320
_REPLACED, _REPLACED_EVERY = 8, 10  # So many of the worst drives give way to the best, every so many rounds.
_HOT, _COLD = 0.05, 0.002  # nats, for one emitter
_MOST_STOPS = 60
_WORTHWHILE = (
    0.003  # nats: what one more waypoint must gain, and also what driving for the whole budget must.
)

Stops = tuple[int, ...]


@dataclass(frozen=True)
class Drive:
    """A drive. The first entry of each tuple is the start."""

    legs: tuple[IntArray, ...]
    """The pieces driven to each waypoint."""
    arrivals_s: tuple[float, ...]
    errors_m: tuple[FloatArray, ...]
    """Each emitter's expected error on reaching each waypoint."""


class DriveSearch:
    """Changes many drives at once, a waypoint at a time, and accepts ever fewer changes for the worse.

    Whole drives are compared, because the way to the far side of an emitter pays only at its end.
    """

    def __init__(self, legs: Legs, spots: Spots, prospects: Sequence[Prospect]) -> None:
        self._legs, self._spots, self._prospects = legs, spots, prospects

    def best(self, rng: np.random.Generator, progress: Progress) -> Drive:
        """The most informative drive found, which may be none at all."""
        chains, costs = self._rated([()] * _CHAINS)
        best, least = chains[0], costs[0]
        temperatures = np.sqrt(len(self._prospects)) * np.geomspace(_HOT, _COLD, _ROUNDS)
        for done, temperature in enumerate(temperatures, 1):
            tried, new = self._rated(list(map(self._changed, chains, *rng.random((3, _CHAINS)).tolist())))
            if new.min() < least:
                best, least = tried[new.argmin()], new.min()
            for chain in np.flatnonzero(new < costs + temperature * rng.exponential(size=_CHAINS)):
                chains[chain], costs[chain] = tried[chain], new[chain]
            if done % _REPLACED_EVERY == 0:
                order = np.argsort(costs, kind="stable")
                for worse, better in zip(order[-_REPLACED:], order[:_REPLACED], strict=True):
                    chains[worse], costs[worse] = chains[better], costs[better]
            progress("Planning the drive", done, _ROUNDS)
        legs = self._legs.through(best)
        return Drive(
            (self._legs.pieces[:1], *(leg.pieces for leg in legs)),
            tuple(np.cumsum([0.0, *(leg.seconds[-1] for leg in legs)])),
            tuple(self._errors_m([legs[:count] for count in range(len(legs) + 1)])),
        )

    def _changed(self, stops: Stops, how: float, where: float, which: float) -> Stops:
        """With a stop added, dropped, replaced or moved a little, or a stretch reversed, by three draws."""
        anywhere = 1 + int(which * (len(self._legs.pieces) - 1))
        if not stops or (how < 0.25 and len(stops) < _MOST_STOPS):
            at = int(where * (len(stops) + 1))
            return (*stops[:at], anywhere, *stops[at:])
        changed, at = list(stops), int(where * len(stops))
        if how < 0.35:
            del changed[at]
        elif how < 0.55:
            changed[at] = anywhere
        elif how < 0.6:
            first, last = sorted((at, int(which * len(stops))))
            changed[first : last + 1] = changed[first : last + 1][::-1]
        else:
            near = self._legs.neighbours[stops[at]]
            changed[at] = int(near[int(which * len(near))])
        return tuple(changed)

    def _rated(self, lists: list[Stops]) -> tuple[list[Stops], FloatArray]:
        """Each list without the stops that the drive never heads for, and its cost: Σ ln error, and effort."""
        drives = [self._legs.through(stops) for stops in lists]
        effort = [len(legs) + sum(leg.seconds[-1] for leg in legs) / self._legs.budget_s for legs in drives]
        costs = np.log(self._errors_m(drives)).sum(axis=1) + _WORTHWHILE * np.array(effort)
        return [stops[: len(legs)] for stops, legs in zip(lists, drives, strict=True)], costs

    def _errors_m(self, drives: list[list[Leg]]) -> FloatArray:
        nowhere = np.empty(0, dtype=np.int64)
        readings = self._spots.readings(
            [np.concatenate([nowhere, *(leg.pieces for leg in legs)]) for legs in drives]
        )
        return np.column_stack([prospect.error_m(readings) for prospect in self._prospects])
