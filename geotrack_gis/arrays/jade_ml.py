"""JADE-ML: all angles and delays together, by stochastic maximum likelihood (thesis 3.2.3, appendix C).

Paths are added one at a time from a grid and refined together. Each is then taken out and sought again, which
frees one that settled between two others, and one that the others have made needless is dropped.
"""

import numpy as np
from scipy.special import betainccinv

from geotrack_gis.arrays.channel import Channel
from geotrack_gis.arrays.response import Response
from geotrack_gis.arrays.search import (
    DYNAMIC_RANGE,
    FALSE_ALARM,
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


def jade_ml(channel: Channel, most: int, *, exactly: bool = False) -> Paths:
    """The paths that stand out from the noise, up to ``most``; or ``exactly`` that many."""
    grid = Grid.covering(channel.response)
    places = np.empty((0, 2))
    for _ in range(most):
        more = _with_one_more(channel, grid, places)
        if not exactly and not _stands_out(channel, grid, places, more):
            break
        places = more
    places = _sought_again(channel, grid, places)
    if not exactly:
        places = _without_needless(channel, grid, places)
    if not len(places):
        return Paths(places, np.empty((0, 2, 2)))
    _, information = likelihood(channel, places)[1]()
    return Paths(places, _blocks(information, channel.response))


def likelihood(channel: Channel, places: FloatArray) -> tuple[float, Slope]:
    """The negative log-likelihood (3.6), with the noise (3.7) and the fading (3.8) at their best.

    (3.8) can give a negative power where paths fade together or bursts are few. Such a direction counts as
    noise, which is the maximum over valid covariances.
    """
    basis, triangle = np.linalg.qr(channel.response.at(places))
    inside = basis.conj().T @ channel.estimates
    residual = channel.estimates - basis @ inside
    powers, shapes = np.linalg.eigh(inside @ inside.conj().T)
    left = energy(residual) + 1e-14 * energy(inside)
    for weak in range(len(places) + 1):
        noise_size = channel.size - len(places) + weak
        noise = (left + powers[:weak].sum()) / noise_size
        if weak == len(places) or powers[weak] > noise:
            break
    powers, shapes = powers[weak:], shapes[:, weak:]

    def slope() -> tuple[FloatArray, FloatArray]:
        slopes = outside(basis, channel.response.slopes(places))
        mixing = np.linalg.lstsq(triangle, shapes, rcond=1e-9)[0]
        fading = (mixing * (1 - noise / powers)) @ (shapes.conj().T @ inside)
        pull = np.sum((slopes.conj().T @ residual) * np.repeat(fading, 2, axis=0).conj(), axis=1).real
        weights = (mixing * (powers - noise) ** 2 / powers) @ mixing.conj().T
        return -2 * channel.bursts / noise * pull, _information(slopes, weights, noise, channel.bursts)

    return channel.bursts * float(np.log(powers).sum() + noise_size * np.log(noise)), slope


def cramer_rao(
    response: Response, places: FloatArray, powers: FloatArray, noise: float, bursts: int
) -> FloatArray:
    """The bound on each path's covariance, shape (paths, 2, 2), for paths that fade independently."""
    responses = response.at(places)
    heard = responses.conj().T @ responses * powers
    weights = powers[:, None] * np.linalg.solve(heard + noise * np.eye(len(places)), heard)
    slopes = outside(orthonormal(responses), response.slopes(places))
    return _blocks(_information(slopes, weights, noise, bursts), response)


def _information(slopes: ComplexArray, weights: ComplexArray, noise: float, bursts: int) -> FloatArray:
    """(3.9) for the places, with noise and fading unknown: 2S/σ² · Re[DᴴΦ⊥D ∘ (R_b UᴴR⁻¹U R_b)ᵀ]."""
    paired = weights.T.repeat(2, axis=0).repeat(2, axis=1)
    return 2 * bursts / noise * (slopes.conj().T @ slopes * paired).real


def _blocks(information: FloatArray, response: Response) -> FloatArray:
    count = len(information) // 2
    covariance = inverse(information, np.tile(response.resolution, count)).reshape(count, 2, count, 2)
    return covariance[np.arange(count), :, np.arange(count), :]


def _refined(channel: Channel, places: FloatArray) -> FloatArray:
    if not len(places):
        return places
    return descend(lambda trial: likelihood(channel, trial), channel.response, places)


def _with_one_more(channel: Channel, grid: Grid, places: FloatArray) -> FloatArray:
    return _refined(channel, np.vstack([places, grid.best(channel.estimates, channel.response.at(places))]))


def _unexplained(channel: Channel, places: FloatArray) -> float:
    return energy(outside(orthonormal(channel.response.at(places)), channel.estimates))


def _stands_out(channel: Channel, grid: Grid, fewer: FloatArray, more: FloatArray) -> bool:
    """Whether one more path explains more than the best of the grid's places would of noise.

    The share of white noise that lies along one response follows a beta law, whatever the noise's level.
    """
    before = _unexplained(channel, fewer)
    gain = before - _unexplained(channel, more)
    by_chance = betainccinv(
        channel.bursts, channel.bursts * (channel.size - len(more)), FALSE_ALARM / grid.size
    )
    return bool(gain > max(by_chance * before, DYNAMIC_RANGE * energy(channel.estimates)))


def _sought_again(channel: Channel, grid: Grid, places: FloatArray) -> FloatArray:
    for _ in range(len(places) if len(places) > 1 else 0):
        trial = _with_one_more(channel, grid, places[1:])
        better = likelihood(channel, trial)[0] < likelihood(channel, places)[0]
        places = trial if better else np.roll(places, -1, axis=0)
    return places


def _without_needless(channel: Channel, grid: Grid, places: FloatArray) -> FloatArray:
    while len(places) > 1:
        rests = [np.delete(places, path, axis=0) for path in range(len(places))]
        fewer = _refined(channel, min(rests, key=lambda rest: _unexplained(channel, rest)))
        if _stands_out(channel, grid, fewer, places):
            break
        places = fewer
    return places
