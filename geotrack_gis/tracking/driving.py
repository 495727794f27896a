"""The compiled step of a vehicle on the road graph: algorithm 7 of the thesis, for real maps and drivers.

A driver aims at a *pace*: a multiple of the road's speed. Some hold it and some are restless, and the filter
learns which. Any driver may stop, turn round, or leave the mapped roads and come back. Rates are per second.

One vectorized pass moves every particle straight on. A second pass visits the few that ran past the end of
their segment, met a rare event, or are off the road.
"""

import math
from typing import NamedTuple

import numpy as np

from geotrack_gis.core.compiled import inline, kernel
from geotrack_gis.core.types import FloatArray, IntArray
from geotrack_gis.tracking.chunks import CHUNK, noise, random_bits, uniform
from geotrack_gis.tracking.motion import EAST, NORTH, OFF_ROAD, SEGMENT, SHARED_ROWS, SPEED, X, Y

LEFT = SHARED_ROWS  # metres to the segment's end; off the road, minus the metres driven there
LIMIT = SHARED_ROWS + 1  # the speed of the road
PACE = SHARED_ROWS + 2  # negative while the vehicle waits
RESTLESS = SHARED_ROWS + 3  # 0 or 1
ROWS = SHARED_ROWS + 4

ACCELERATION_MPS2, BRAKING_MPS2, RESPONSE_S = 2.5, 4.0, 1.5
LEAST_PACE, MOST_PACE = 0.03, 2.5
STEADY_DRIFT, RESTLESS_DRIFT = 0.004, 0.04  # of the pace, per √s
SPEED_NOISE_MPS = 0.15  # per √s

STOP_RATE, GO_RATE = 1 / 120, 1 / 15
STEADY_CHANGE_RATE, RESTLESS_CHANGE_RATE = 1 / 200, 1 / 20  # of taking a new pace
MOOD_RATE = 1 / 300
U_TURN_RATE = 1 / 600
LEAVE_RATE = 1 / 600
EVENT_RATE = GO_RATE + RESTLESS_CHANGE_RATE + MOOD_RATE + U_TURN_RATE + LEAVE_RATE  # the most, in any state

REJOIN_RATE = 0.5  # while in a square that a road crosses
OFF_ROAD_COST = 0.1
"""Log weight lost per second off the road. Free motion fits any bearings, so it must lose to a road that fits."""
OFF_ROAD_SPEED_MPS = 14.0
OFF_ROAD_TURN_RAD, SHARP_TURN_RATE = 0.08, 1 / 15

CELL_M, CELLS_PER_COLUMN = 20.0, 1 << 24
_MOST_HOPS = 10_000


class Roads(NamedTuple):
    """A road graph as the kernels read it."""

    segments: FloatArray  # (segments, 6): x, y, ux, uy, length and speed side by side, for one cache line
    twin: IntArray
    first_successor: IntArray
    successors: IntArray
    turn_below: FloatArray  # the cumulative probability of each successor
    cells: IntArray  # the sorted numbers of the squares of ``CELL_M`` that a road crosses
    cell_segment: IntArray


@inline
def draw_pace(bits: int) -> float:
    """Most drivers keep near the road's speed; one in four is anywhere from a crawl to nearly twice that."""
    if uniform(bits, 0) < 0.75:
        return 0.93 + 0.16 * noise(bits, 1)
    return 0.05 + 1.75 * uniform(bits, 1) ** 1.5 if uniform(bits, 2) < 0.9 else MOST_PACE * uniform(bits, 1)


@inline
def place(states: FloatArray, i: int, segments: FloatArray, segment: int, left_m: float) -> None:
    """Put a particle on a segment."""
    along_m = segments[segment, 4] - left_m
    states[X, i] = segments[segment, 0] + along_m * segments[segment, 2]
    states[Y, i] = segments[segment, 1] + along_m * segments[segment, 3]
    states[EAST, i], states[NORTH, i] = segments[segment, 2], segments[segment, 3]
    states[SEGMENT, i], states[LEFT, i], states[LIMIT, i] = segment, left_m, segments[segment, 5]


@inline
def _turn(states: FloatArray, i: int, angle: float) -> None:
    east, north, cos, sin = states[EAST, i], states[NORTH, i], math.cos(angle), math.sin(angle)
    states[EAST, i], states[NORTH, i] = east * cos + north * sin, north * cos - east * sin


@inline
def _leave_road(states: FloatArray, i: int, angle: float) -> None:
    states[SEGMENT, i], states[LEFT, i] = OFF_ROAD, -1e-6
    states[LIMIT, i] = min(states[LIMIT, i], OFF_ROAD_SPEED_MPS)
    _turn(states, i, angle)


@kernel
def cruise(states: FloatArray, begin: int, end: int, step_s: float, key: int, lots: FloatArray) -> None:
    """Move particles straight on, and draw each a lot in (0, 1) that decides its rare events."""
    speed, limit = states[SPEED, begin:end], states[LIMIT, begin:end]
    pace, restless = states[PACE, begin:end], states[RESTLESS, begin:end]
    root, response = math.sqrt(step_s), 1 - math.exp(-step_s / RESPONSE_S)
    driven, shake = np.empty(len(speed)), np.empty(len(speed))
    for i in range(len(speed)):
        bits = random_bits(key, begin + i)
        lots[i], driven[i], shake[i] = uniform(bits, 0), noise(bits, 1), noise(bits, 2)
    for i in range(len(speed)):
        drift = (STEADY_DRIFT + (RESTLESS_DRIFT - STEADY_DRIFT) * restless[i]) * root * driven[i]
        pace[i] = min(max(pace[i] + drift, LEAST_PACE), MOST_PACE) if pace[i] > 0 else pace[i]
    for i in range(len(speed)):
        change = (max(pace[i], 0.0) * limit[i] - speed[i]) * response
        change = min(max(change, -BRAKING_MPS2 * step_s), ACCELERATION_MPS2 * step_s)
        new = max(speed[i] + change + (SPEED_NOISE_MPS * root * shake[i] if pace[i] > 0 else 0.0), 0.0)
        driven[i] = 0.5 * (speed[i] + new) * step_s
        speed[i] = new
    for row, direction in ((X, EAST), (Y, NORTH)):
        position, unit = states[row, begin:end], states[direction, begin:end]
        for i in range(len(speed)):
            position[i] += unit[i] * driven[i]
    left = states[LEFT, begin:end]
    for i in range(len(speed)):
        left[i] -= driven[i]


@inline
def _cross_nodes(states: FloatArray, i: int, roads: Roads, key: int) -> None:
    """Follow the graph for the metres that a particle ran past its segment, over any number of nodes."""
    segment, left_m, limit = int(states[SEGMENT, i]), states[LEFT, i], states[LIMIT, i]
    for hop in range(_MOST_HOPS):
        bits = random_bits(key, hop)
        turn = roads.first_successor[segment]
        while roads.turn_below[turn] < uniform(bits, 0):
            turn += 1
        following = roads.successors[turn]
        # Where the map ends the road may well go on.
        is_exit = following == segment
        if is_exit or (following == roads.twin[segment] and uniform(bits, 1) < 0.05):
            place(states, i, roads.segments, segment, 0.0)
            if is_exit and uniform(bits, 1) < 0.5:
                states[SPEED, i], states[PACE, i] = 0.0, -abs(states[PACE, i])
            else:
                _leave_road(states, i, 0.0)
            return
        segment = following
        left_m += roads.segments[segment, 4]
        if left_m >= 0:
            break
    place(states, i, roads.segments, segment, max(left_m, 0.0))
    if states[LIMIT, i] != limit and states[PACE, i] > 0:
        # The map's speeds are often guesses: on a new kind of road the driver may keep the speed, or neither.
        lot = uniform(bits, 2) / (0.15 + 0.45 * states[RESTLESS, i])
        if lot < 0.5:
            states[PACE, i] = min(states[PACE, i] * limit / states[LIMIT, i], MOST_PACE)
        elif lot < 1:
            states[PACE, i] = draw_pace(random_bits(key, -1))


@inline
def _rare_event(states: FloatArray, i: int, roads: Roads, lot: float, bits: int) -> None:
    """``lot`` is uniform up to ``EVENT_RATE``, and each event takes a stretch as long as its own rate."""
    pace, segment = states[PACE, i], int(states[SEGMENT, i])
    if lot < GO_RATE:
        if pace < 0 or lot < STOP_RATE:
            states[PACE, i] = -pace
    elif lot < GO_RATE + RESTLESS_CHANGE_RATE:
        if states[RESTLESS, i] or lot - GO_RATE < STEADY_CHANGE_RATE:
            states[PACE, i] = math.copysign(draw_pace(bits), pace)
    elif lot < GO_RATE + RESTLESS_CHANGE_RATE + MOOD_RATE:
        states[RESTLESS, i] = 1 - states[RESTLESS, i]
    elif segment < 0:
        return
    elif lot < EVENT_RATE - U_TURN_RATE:
        _leave_road(states, i, 0.9 * noise(bits, 0))
    elif roads.twin[segment] >= 0:
        twin = roads.twin[segment]
        place(states, i, roads.segments, twin, max(roads.segments[twin, 4] - states[LEFT, i], 0.0))
        states[SPEED, i] *= uniform(bits, 0)


@inline
def _roam(states: FloatArray, i: int, roads: Roads, step_s: float, bits: int) -> None:
    """Steer a particle that is off the road, and let it join a road that it meets."""
    sharp = uniform(bits, 0) < SHARP_TURN_RATE * step_s
    _turn(states, i, noise(bits, 1) * (1.0 if sharp else OFF_ROAD_TURN_RAD * math.sqrt(step_s)))
    if uniform(bits, 2) > REJOIN_RATE * step_s or states[LEFT, i] > -1.5 * CELL_M:
        return
    x, y = states[X, i], states[Y, i]
    cell = math.floor(x / CELL_M) * CELLS_PER_COLUMN + math.floor(y / CELL_M)
    found = np.searchsorted(roads.cells, cell)
    if found == len(roads.cells) or roads.cells[found] != cell:
        return
    segment, table = roads.cell_segment[found], roads.segments
    alignment = states[EAST, i] * table[segment, 2] + states[NORTH, i] * table[segment, 3]
    if roads.twin[segment] >= 0 and alignment < 2 * uniform(random_bits(bits, 0), 0) - 1:
        segment = roads.twin[segment]
    along_m = (x - table[segment, 0]) * table[segment, 2] + (y - table[segment, 1]) * table[segment, 3]
    place(states, i, table, segment, min(max(table[segment, 4] - along_m, 0.0), table[segment, 4]))


@kernel
def drive(
    first: int, end: int, states: FloatArray, weights: FloatArray, roads: Roads, step_s: float, key: int
) -> None:
    """Move some chunks of particles by one step, which is short beside 1 / ``EVENT_RATE``."""
    lots = np.empty(CHUNK)
    off_road_weight = math.exp(-OFF_ROAD_COST * step_s)
    for begin in range(first * CHUNK, min(end * CHUNK, len(weights)), CHUNK):
        stop = min(begin + CHUNK, len(weights))
        cruise(states, begin, stop, step_s, key, lots)
        left = states[LEFT, begin:stop]
        for k in range(len(left)):
            if left[k] >= 0 and lots[k] >= EVENT_RATE * step_s:
                continue
            i = begin + k
            own_key = random_bits(~key, i)
            if states[SEGMENT, i] < 0:
                weights[i] *= off_road_weight
                _roam(states, i, roads, step_s, own_key)
            elif left[k] < 0:
                _cross_nodes(states, i, roads, own_key)
            if lots[k] < EVENT_RATE * step_s:
                _rare_event(states, i, roads, lots[k] / step_s, random_bits(own_key, -2))


@kernel
def set_off(segments: FloatArray, segment: IntArray, left_m: FloatArray, key: int) -> FloatArray:
    """The states of vehicles at places on the road, about whose drivers nothing is known."""
    states = np.empty((ROWS, len(segment)))
    for i in range(len(segment)):
        place(states, i, segments, segment[i], left_m[i])
        pace, bits = draw_pace(random_bits(key, i)), random_bits(~key, i)
        waiting = uniform(bits, 0) < STOP_RATE / (STOP_RATE + GO_RATE)
        gathering_speed = min(5 * uniform(bits, 1), 1.0)
        states[PACE, i] = -pace if waiting else pace
        states[SPEED, i] = 0.0 if waiting else pace * states[LIMIT, i] * gathering_speed
        states[RESTLESS, i] = uniform(bits, 2) < 0.5
    return states
