"""Whitening channel estimates that a file gives, whose noise may be coloured along the taps in any way.

Coloured noise passes for many weak paths, and weak paths for colour. So the colour is first measured without
the weak paths' help, and is believed only if it then explains the estimates better than white noise does.
"""

import math

import numpy as np

from geotrack_gis.arrays.capture import Capture
from geotrack_gis.arrays.channel import Channel, given_channel
from geotrack_gis.arrays.jade_ml import likelihood
from geotrack_gis.arrays.search import DYNAMIC_RANGE, energy, orthonormal, outside
from geotrack_gis.core.types import FloatArray


def beyond_any_colour(channel: Channel, places: FloatArray) -> FloatArray:
    """The places of paths that are stronger than noise could be if it all lay in one waveform."""
    responses = channel.response.at(places)
    heard = np.sum(np.abs(np.linalg.pinv(responses) @ channel.estimates) ** 2, axis=1)
    heard /= np.sum(np.abs(np.linalg.pinv(responses)) ** 2, axis=1)
    left = energy(outside(orthonormal(responses), channel.estimates))
    return places[heard > 2 * left / channel.response.antennas]


def whitened(capture: Capture, channel: Channel, places: FloatArray) -> Channel:
    """The channel with what these paths leave made white; the same channel if that shows no colour."""
    antennas, taps = channel.response.antennas, capture.values.shape[2]
    basis = orthonormal(channel.response.at(places))
    residual = outside(basis, channel.estimates)
    draws = antennas * channel.bursts
    if draws < 2 * taps or energy(residual) < DYNAMIC_RANGE * energy(channel.estimates):
        return channel
    # The fit has taken the noise along the paths out of the residual: put its mean back.
    residual = np.hstack([residual, basis * math.sqrt(energy(residual) / (channel.size - len(places)))])
    by_tap = residual.reshape(antennas, taps, -1).swapaxes(0, 1).reshape(taps, -1)
    powers, shapes = np.linalg.eigh(by_tap @ by_tap.conj().T)
    # The eigenvalues of white noise end at the Marchenko-Pastur edge.
    if powers[-1] <= (1 + math.sqrt(taps / draws)) ** 2 * powers.mean():
        return channel
    whitening = (shapes / np.sqrt(np.maximum(powers / powers.mean(), 1e-3))).conj().T
    return given_channel(capture, whitening @ channel.response.whitening)


def explains_more(coloured: Channel, places: FloatArray, white: Channel, white_places: FloatArray) -> bool:
    """Akaike's criterion, in which the noise's covariance costs a parameter per pair of taps."""
    whitening = coloured.response.whitening
    stretch = 2 * coloured.response.antennas * coloured.bursts * np.linalg.slogdet(whitening)[1]
    cost = likelihood(coloured, places)[0] - stretch + whitening.size + len(places) * (len(places) + 2)
    return bool(cost < likelihood(white, white_places)[0] + len(white_places) * (len(white_places) + 2))
