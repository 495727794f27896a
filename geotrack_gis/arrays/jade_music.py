"""JADE-MUSIC: each path where the response is nearest to the signal subspace (thesis 3.2.3, appendix D).

Each minimum of (3.10) is first sought with the earlier paths projected out, as in RAP-MUSIC, so that neither a
side lobe nor a path that is already known is taken for a new one.
"""

import math
from dataclasses import dataclass

import numpy as np

from geotrack_gis.arrays.channel import Channel
from geotrack_gis.arrays.response import Response
from geotrack_gis.arrays.search import (
    DYNAMIC_RANGE,
    Grid,
    Paths,
    Slope,
    descend,
    energy,
    inverse,
    orthonormal,
    outside,
)
from geotrack_gis.core.types import ComplexArray, FloatArray

_TRACY_WIDOM = 2.1
"""The largest eigenvalue of complex noise passes this many of its scale about once in 10,000 times."""


@dataclass(frozen=True)
class Subspace:
    """The eigenvectors of R̂ that belong to paths."""

    vectors: ComplexArray
    errors: FloatArray  # each vector's variance along any one direction of the noise subspace


def jade_music(channel: Channel, most: int, *, exactly: bool = False) -> Paths:
    """A path for each eigenvalue that stands out from the noise, up to ``most``; or ``exactly`` that many."""
    signal = signal_subspace(channel, most, exactly=exactly)
    response = channel.response
    grid = Grid.covering(response)
    places = np.empty((0, 2))
    for _ in signal.errors:
        known = response.at(places)
        place = _minimum(response, signal, orthonormal(known), grid.best(signal.vectors, known))
        plain = _minimum(response, signal, known[:, :0], place)
        # Where (3.10) has one minimum for two paths, only the projected cost tells them apart.
        merged = len(places) and np.abs((places - plain) / response.resolution).max(axis=1).min() < 1e-3
        places = np.vstack([places, place if merged else plain])
    covariances = [covariance(response, signal, place[None]) for place in places]
    return Paths(places, np.reshape(covariances, (-1, 2, 2)))


def signal_subspace(channel: Channel, most: int, *, exactly: bool = False) -> Subspace:
    """The leading eigenvectors of R̂, counted by a test that holds with fewer bursts than dimensions too."""
    vectors, singular, _ = np.linalg.svd(channel.estimates, full_matrices=False)
    powers = singular**2

    def noise(count: int) -> float:
        freedom = max(channel.bursts - count, 1) * (channel.size - count) / channel.bursts
        return float(powers[count:].sum() + 1e-14 * powers[0]) / freedom

    def stands_out(index: int) -> bool:
        rows, columns = math.sqrt(channel.size - index), math.sqrt(channel.bursts - index)
        edge = (rows + columns) * (rows + columns + _TRACY_WIDOM * (1 / rows + 1 / columns) ** (1 / 3))
        return powers[index] > max(noise(index + 1) * edge / channel.bursts, DYNAMIC_RANGE * powers.sum())

    count = most if exactly else next((index for index in range(most) if not stands_out(index)), most)
    level = noise(count)
    excess = np.maximum(powers[:count] - level, 1e-3 * level)
    return Subspace(vectors[:, :count], level * (excess + level) / excess**2 / channel.bursts)


def covariance(response: Response, signal: Subspace, place: FloatArray) -> FloatArray:
    """(3.11) with its sums done: σ²/2S · Σ λ|eᴴu|²/(λ − σ²)² · Re[DᴴΠD]⁻¹, over the eigenpairs (λ, e)."""
    slopes = outside(signal.vectors, response.slopes(place))
    information = 2 * (slopes.conj().T @ slopes).real / _null_variance(signal, response.at(place))
    return inverse(information, response.resolution)


def _null_variance(signal: Subspace, column: ComplexArray) -> float:
    """How far a true path's response strays along one direction of the estimated noise subspace."""
    return float(signal.errors @ np.abs(signal.vectors.conj().T @ column[:, 0]) ** 2) + 1e-300


def _minimum(response: Response, signal: Subspace, known: ComplexArray, start: FloatArray) -> FloatArray:
    """The nearest minimum of (3.10) for a response of unit length, outside the basis ``known``."""
    vectors = np.linalg.svd(outside(known, signal.vectors), full_matrices=False)[0]
    vectors = vectors[:, : len(signal.errors) - known.shape[1]]
    scale = float(signal.errors.min())  # makes the cost about a negative log-likelihood

    def cost(place: FloatArray) -> tuple[float, Slope]:
        column = outside(known, response.at(place))
        length = math.sqrt(energy(column)) + 1e-100
        unit = column / length
        miss = outside(vectors, unit)

        def slope() -> tuple[FloatArray, FloatArray]:
            turns = outside(vectors, outside(unit, outside(known, response.slopes(place)))) / length
            return 2 * (turns.conj().T @ miss[:, 0]).real / scale, 2 * (turns.conj().T @ turns).real / scale

        return energy(miss) / scale, slope

    return descend(cost, response, start)
