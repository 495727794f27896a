"""What is still unknown about an emitter, and how much of it readings along the roads would remove."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from geotrack_gis.core.frames import wrap
from geotrack_gis.core.types import FloatArray
from geotrack_gis.planning.sensing import Sensing

_PARTS = 8
_MOST_AREAS = 12
_SAMPLES = 400
_MOST_DEVIATIONS = 3


@dataclass(frozen=True)
class Doubt:
    """Where an emitter may be, as a mixture of a few Gaussians: at least one for each of its areas."""

    weights: FloatArray
    means: FloatArray
    covariances: FloatArray

    @classmethod
    def of(
        cls, areas: Sequence[shapely.Geometry], probabilities: FloatArray, rng: np.random.Generator
    ) -> "Doubt":
        """From a region's areas in metres. Long areas, such as rings and wedges, are cut into parts."""
        likeliest = np.argsort(-probabilities)[:_MOST_AREAS]
        parts = [(_scatter(areas[area], rng), max(probabilities[area], 1e-3)) for area in likeliest]
        while len(parts) < _PARTS:
            spreads = [
                weight * (points.var(axis=0).sum() + 1e-12) * (len(points) > 8) for points, weight in parts
            ]
            points, weight = parts.pop(int(np.argmax(spreads)))
            along = points @ np.linalg.eigh(np.cov(points.T))[1][:, 1]
            parts += [(points[half], weight / 2) for half in np.array_split(np.argsort(along), 2)]
        weights = np.array([weight for _, weight in parts])
        means = np.array([points.mean(axis=0) for points, _ in parts])
        covariances = np.array([np.cov(points.T) + 1e-6 * np.eye(2) for points, _ in parts])
        return cls(weights / weights.sum(), means, covariances)


def _scatter(area: shapely.Geometry, rng: np.random.Generator) -> FloatArray:
    """Points spread evenly over an area, however thin it is."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    if not (sizes := shapely.area(triangles)).sum() > 0:
        return rng.choice(shapely.get_coordinates(area), _SAMPLES)
    picked = corners[rng.choice(len(corners), _SAMPLES, p=sizes / sizes.sum())]
    return np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), _SAMPLES), picked)


class Prospect:
    """The error left in one emitter's position after readings at any set of spots.

    The mean squared error has two terms. Within each part i it is tr (Σᵢ⁻¹ + Jᵢ)⁻¹, with Jᵢ the Fisher
    information of the new readings. Between two parts it is their squared distance times the Bhattacharyya
    bound on taking one for the other, with exp(−D²/8) for readings D standard deviations apart. Both need
    only sums over the spots, so many drives are rated by one matrix product.
    """

    def __init__(self, doubt: Doubt, kinds: Sequence[tuple[Sensing, Sensing]], spot_m: float) -> None:
        """``kinds`` holds, for each kind, the readings so far and one planned reading at every spot."""
        self._doubt = doubt
        self._pairs = first, second = np.triu_indices(len(doubt.weights), 1)
        gap2_m2 = ((doubt.means[first] - doubt.means[second]) ** 2).sum(axis=1)
        self._stakes_m2 = 2 * doubt.weights[first] * doubt.weights[second] * gap2_m2
        self._precisions = np.linalg.inv(doubt.covariances)
        self._kinds = [self._terms(earlier, planned, spot_m) for earlier, planned in kinds]

    def error_m(self, visited: csr_array) -> FloatArray:
        """The root mean square error after each drive. ``visited`` is (drives, spots), of ones."""
        parts = len(self._doubt.weights)
        xx, xy, yy = (
            np.tile(self._precisions[:, a, b], (visited.shape[0], 1)) for a, b in ((0, 0), (0, 1), (1, 1))
        )
        distance2 = np.zeros((visited.shape[0], len(self._stakes_m2)))
        for terms, offset_weight in self._kinds:
            sums = visited @ terms
            w, wx, wy, wxx, wxy, wyy = sums[:, : 6 * parts].reshape(-1, 6, parts).transpose(1, 0, 2)
            pair_w, wd, wdd = sums[:, 6 * parts :].reshape(len(sums), 3, -1).transpose(1, 0, 2)
            xx += wxx - wx * wx / (w + offset_weight)
            xy += wxy - wx * wy / (w + offset_weight)
            yy += wyy - wy * wy / (w + offset_weight)
            distance2 += wdd - wd * wd / (pair_w + offset_weight)
        within_m2 = (xx + yy) / np.maximum(xx * yy - xy * xy, 1e-300) @ self._doubt.weights
        return np.sqrt(within_m2 + np.exp(-np.maximum(distance2, 0) / 8) @ self._stakes_m2)

    def _terms(self, earlier: Sensing, planned: Sensing, spot_m: float) -> tuple[FloatArray, float]:
        """What each spot adds to the sums, and the weight with which the earlier readings hold the offset."""
        x, y = np.ascontiguousarray(self._doubt.means.T)
        h, gx, gy = _linearized(planned, x, y)
        offset_weight = np.inf
        if planned.unknown_offset:  # For each part, the earlier readings say what the offset must be.
            offset_weight = float(earlier.weights.sum())
            h, gx, gy = (
                np.stack([h, gx, gy]) - np.average(_linearized(earlier, x, y), 1, earlier.weights)[:, None]
            )
        w = planned.weights[:, None] * self._use(earlier, planned, spot_m)
        first, second = self._pairs
        d, pair_w = h[:, first] - h[:, second], np.maximum(w[:, first], w[:, second])
        if planned.model.unit == "rad":
            d = wrap(d)
        # One reading may always be a reflection, so it never settles a doubt alone.
        most = _MOST_DEVIATIONS / np.sqrt(planned.weights)[:, None]
        d = np.clip(d, -most, most)
        by_part = [w, w * gx, w * gy, w * gx * gx, w * gx * gy, w * gy * gy]
        return np.hstack([*by_part, pair_w, pair_w * d, pair_w * d * d]), offset_weight

    def _use(self, earlier: Sensing, planned: Sensing, spot_m: float) -> FloatArray:
        """How much of a reading's information to count on, (spots, parts).

        Far off, the emitter fades out: it is taken to be heard as far away as it has been so far, and little
        further. Within a part's own width, the direction to its centre says nothing of the true direction.
        """
        so_far_m, away_m = (cdist(sensing.sites[:, :2], self._doubt.means) for sensing in (earlier, planned))
        heard = 1 / (1 + (away_m / (1.5 * so_far_m.max(axis=0) + spot_m)) ** 6)
        width2_m2 = np.trace(self._doubt.covariances, axis1=1, axis2=2) + spot_m**2
        return heard * away_m**2 / (away_m**2 + width2_m2)


def _linearized(sensing: Sensing, x: FloatArray, y: FloatArray) -> FloatArray:
    return np.stack(
        [sensing.model.predict(sensing.sites, x, y), *sensing.model.gradient(sensing.sites, x, y)]
    )
