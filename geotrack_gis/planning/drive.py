"""Choosing the drive that leaves the least doubt within a time budget: a beam search over waypoints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from geotrack_gis.core.progress import Progress
from geotrack_gis.core.types import FloatArray, IntArray
from geotrack_gis.planning.doubt import Prospect
from geotrack_gis.planning.streets import TURN_ROUND_S, Streets

_CANDIDATES = 200
_STAGES = 20  # Drives are compared with others that have used the same twentieth of the time.
_BEAM = 3
_WORTHWHILE = 0.005  # nats: a leg must lower some error by half a percent.


@dataclass(frozen=True)
class Drive:
    """A drive so far. The first entry of each tuple is the start."""

    legs: tuple[IntArray, ...]
    """The pieces driven to each waypoint."""
    arrivals_s: tuple[float, ...]
    errors_m: tuple[FloatArray, ...]
    """Each emitter's expected error on reaching each waypoint."""

    @property
    def end(self) -> int:
        """The piece at whose end the car stands."""
        return int(self.legs[-1][-1])

    @property
    def gain(self) -> float:
        """The expected information in nats: Σ ln(error before / error after) over the emitters."""
        return float(np.log(self.errors_m[0] / self.errors_m[-1]).sum())


def spread_waypoints(streets: Streets, reachable: IntArray) -> IntArray:
    """Pieces spread evenly over the roads within reach, each with its other direction."""
    slow = reachable[~streets.is_fast[reachable]]
    chosen = []
    # Most candidates lie where a car can stop and turn; the rest let it use the fast roads.
    for pieces, count in (
        (slow, _CANDIDATES * 3 // 4),
        (reachable[streets.is_fast[reachable]], _CANDIDATES // 4),
    ):
        x, y, gap_m = streets.x[pieces], streets.y[pieces], np.full(len(pieces), np.inf)
        for _ in range(min(count, len(pieces))):
            furthest = int(np.argmax(gap_m))
            chosen.append(pieces[furthest])
            gap_m = np.minimum(gap_m, np.hypot(x - x[furthest], y - y[furthest]))
    return np.intersect1d(np.concatenate([chosen, streets.twin[chosen]]), reachable)


class DriveSearch:
    """Extends the best few drives of each length by the quickest way to every candidate waypoint."""

    def __init__(
        self, streets: Streets, spot: IntArray, prospects: Sequence[Prospect], budget_s: float
    ) -> None:
        """``spot`` gives each piece's spot, or −1 out of reach. A spot counts once however often passed."""
        self._streets, self._spot, self._prospects, self._budget_s = streets, spot, prospects, budget_s
        self._spots = int(spot.max()) + 1
        self._waypoints = spread_waypoints(streets, np.flatnonzero(spot >= 0))

    def best(self, start: int, progress: Progress) -> Drive:
        """The most informative drive found from the end of the piece ``start``."""
        before_m = self._errors_m(csr_array((1, self._spots)))[0]
        best = Drive((np.array([start]),), (0.0,), (before_m,))
        stages: list[list[Drive]] = [[best], *([] for _ in range(_STAGES))]
        for stage, drives in enumerate(stages):
            # One drive per end, or the beam fills with near copies.
            by_end = {drive.end: drive for drive in sorted(drives, key=lambda drive: drive.gain)}
            for drive in sorted(by_end.values(), key=lambda drive: -drive.gain)[:_BEAM]:
                best = max(best, drive, key=lambda drive: drive.gain)
                for later, longer in self._extended(drive, stage):
                    stages[later].append(longer)
            progress("Planning the drive", stage + 1, len(stages))
        return best

    def _extended(self, drive: Drive, stage: int) -> list[tuple[int, Drive]]:
        """The best few ways on into each later stage."""
        used_s = drive.arrivals_s[-1]
        # At the start the car may face either way.
        seconds, previous = self._streets.quickest(
            drive.end, self._budget_s - used_s, TURN_ROUND_S * (stage > 0)
        )
        arrival_s = used_s + seconds[self._waypoints]
        stages = np.ceil(arrival_s / self._budget_s * _STAGES)
        open_ = (stages > stage) & (arrival_s <= self._budget_s) & (arrival_s > used_s)
        if not open_.any():
            return []
        ways, arrival_s, stages = (
            _ways_back(previous, self._waypoints[open_]),
            arrival_s[open_],
            stages[open_],
        )
        errors_m = self._errors_m(self._visited(np.concatenate(drive.legs), ways))
        gain = np.log(drive.errors_m[-1] / errors_m).sum(axis=1)
        found = []
        for later in np.unique(stages):
            rivals = np.flatnonzero((stages == later) & (gain > _WORTHWHILE))
            for row in rivals[np.argsort(-gain[rivals])[:_BEAM]]:
                leg = ways[row][ways[row] >= 0][::-1]
                longer = Drive(
                    (*drive.legs, leg), (*drive.arrivals_s, arrival_s[row]), (*drive.errors_m, errors_m[row])
                )
                found.append((int(later), longer))
        return found

    def _visited(self, driven: IntArray, ways: IntArray) -> csr_array:
        visited = np.zeros((len(ways), self._spots + 1), dtype=bool)  # The last column takes every −1.
        visited[:, self._spot[driven]] = True
        visited[np.arange(len(ways))[:, None], np.where(ways < 0, -1, self._spot[ways])] = True
        return csr_array(visited[:, :-1]).astype(np.float64)

    def _errors_m(self, visited: csr_array) -> FloatArray:
        return np.column_stack([prospect.error_m(visited) for prospect in self._prospects])


def _ways_back(previous: IntArray, ends: IntArray) -> IntArray:
    """For each end, the pieces back to the start, padded with −1."""
    steps = [ends]
    while (steps[-1] >= 0).any():
        steps.append(np.where(steps[-1] < 0, -1, np.maximum(previous[steps[-1]], -1)))
    return np.column_stack(steps)
