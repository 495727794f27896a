"""From estimates in the local frame to the layers of a result, and to the report's account of the sensors."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geotrack_gis.core.frames import LocalFrame
from geotrack_gis.core.table import WGS84, point_layer
from geotrack_gis.models import MODELS, Conditions
from geotrack_gis.roads.graph import RoadGraph
from geotrack_gis.tracking.estimates import Estimate
from geotrack_gis.tracking.filter import Claim, Filter
from geotrack_gis.tracking.routes import Router, line_of
from geotrack_gis.tracking.scans import Scan
from geotrack_gis.tracking.sensors import sent_anew

_SUFFIX = {"m": "m", "rad": "deg", "dB": "db"}


def in_order(estimates: Iterable[Estimate]) -> list[Estimate]:
    """By track, with t2 before t10, and then by time."""
    return sorted(estimates, key=lambda one: (len(one.label.name), one.label.name, one.time_s))


def _times(times_s: Iterable[float]) -> pd.DatetimeIndex:
    microseconds = np.round(np.fromiter(times_s, float) * 1e6).astype(np.int64)
    return pd.to_datetime(microseconds * 1000, unit="ns", utc=True)


def positions_layer(estimates: Sequence[Estimate], frame: LocalFrame) -> gpd.GeoDataFrame:
    """A point for each estimate."""
    numbers = np.array([one[1:] for one in estimates], dtype=np.float64).reshape(
        -1, len(Estimate._fields) - 1
    )
    time_s, existence, x, y, heading, speed_mps, segment, radius_m = numbers.T
    lon, lat = frame.to_lonlat(x, y)
    columns = {
        "track": pd.array([one.label.name for one in estimates], dtype="string"),
        "time": _times(time_s),
        "lat": lat.round(7),
        "lon": lon.round(7),
        "on_road": segment >= 0,
        "speed_mps": speed_mps.round(2),
        "heading_deg": frame.to_compass_deg(heading, lon, lat).round(1) % 360,
        "radius95_m": radius_m.round(1),
        "existence": existence.round(4),
    }
    return point_layer(pd.DataFrame(columns))


def tracks_layer(
    estimates: Sequence[Estimate], frame: LocalFrame, graph: RoadGraph | None
) -> gpd.GeoDataFrame:
    """A line for each track, from estimates that are ``in_order``."""
    tracks = [list(own) for _, own in groupby(estimates, key=lambda one: one.label.name)]
    on_road = [one for one in estimates if one.segment >= 0]
    router = Router(graph, on_road) if graph is not None and on_road else None
    lines = [shapely.simplify(shapely.LineString(line_of(own, router)), 0.05) for own in tracks]
    columns = {
        "track": pd.array([own[0].label.name for own in tracks], dtype="string"),
        "start": _times(own[0].time_s for own in tracks),
        "end": _times(own[-1].time_s for own in tracks),
        "length_m": np.round([line.length for line in lines], 1),
        "median_radius95_m": np.round([np.median([one.radius95_m for one in own]) for own in tracks], 1),
        "existence": np.round([np.mean([one.existence for one in own]) for own in tracks], 4),
    }
    # A vehicle that never moved still gets a line, though one of no length is not a valid shape.
    lines = [
        line if line.length else shapely.LineString(np.add(line.coords, [[0], [0.01]])) for line in lines
    ]
    return gpd.GeoDataFrame(columns, geometry=[frame.to_geographic(line) for line in lines], crs=WGS84)


def annotations(
    rows: int, scans: Iterable[Scan], claims: Iterable[Claim], estimates: Iterable[Estimate]
) -> pd.DataFrame:
    """For each row: the probability that a track gave it, that track if likelier than not, and the residual."""
    places = {(one.label, one.time_s): (one.x, one.y) for one in estimates}
    total, best, place = np.full(rows, np.nan), np.zeros(rows), np.zeros((2, rows))
    track, time_s = np.full(rows, None), np.zeros(rows)
    scans = [scan for scan in scans if scan.parts]
    for scan in scans:
        total[scan.rows], time_s[scan.rows] = 0.0, scan.time_s
    for claim in claims:
        if (found := places.get((claim.label, time_s[claim.rows[0]]))) is not None:
            total[claim.rows] += claim.probabilities
            won = claim.probabilities > best[claim.rows]
            own = claim.rows[won]
            best[own], track[own], place[0, own], place[1, own] = (
                claim.probabilities[won],
                claim.label.name,
                *found,
            )
    track[~(total > 0.5)] = None
    table = pd.DataFrame(
        {"track": pd.array(track, dtype="string"), "los_probability": total.clip(0, 1).round(4)}
    )

    residuals: dict[str, np.ndarray] = {}
    each_time = set()
    for scan in scans:
        for part in scan.parts if (given := total[scan.rows] > 0.5).any() else ():
            own = scan.rows[given]
            if part.model.name not in residuals:
                residuals[part.model.name] = np.full(rows, np.nan)
            residuals[part.model.name][own] = part.model.residuals(
                part[given], *place.take(own, 1)
            ).diagonal()
            each_time |= {part.model.name} if sent_anew(part) else set()
    for kind, values in residuals.items():
        model, residual = MODELS[kind], pd.Series(values)
        if model.unknown_offset:
            residual -= residual.groupby([track, time_s] if kind in each_time else track).transform("median")
        residual = (np.degrees(residual) if model.unit == "rad" else residual).round(3)
        column = f"residual_{_SUFFIX[model.unit]}"
        table[column] = table[column].fillna(residual) if column in table else residual
    return table


def sensor_account(filters: dict[str, Filter], conditions: Conditions) -> list[dict[str, Any]]:
    """What was learnt of each sensor by the end. Noise is in the unit of the kind's column; metres for ``ta``."""
    return [
        ({"emitter": emitter} if emitter else {})
        | {
            "observer": sensor.observer,
            "detection": round(sensor.detection.value, 3),
            "clutter": round(sensor.clutter.value, 3),
            "noise": {
                kind: float(f"{math.sqrt(channel.variance.value) / MODELS[kind].per_unit(conditions):.3g}")
                for kind, channel in zip(sensor.kinds, sensor.channels, strict=True)
                if channel.learnt
            },
        }
        for emitter, own in sorted(filters.items())
        for sensor in own.sensors.values()
    ]
