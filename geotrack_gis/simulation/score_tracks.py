"""How far reported tracks are from true ones. Tracks are paired by assignment, never by name."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from geotrack_gis.core.errors import InputError
from geotrack_gis.core.frames import LocalFrame
from geotrack_gis.core.table import WGS84, numbers, seconds
from geotrack_gis.core.types import FloatArray, IntArray


@dataclass(frozen=True)
class _Moment:
    """The vehicles and the reports at one time, by track number, and the distances between them."""

    true: IntArray
    reported: IntArray
    radius95_m: FloatArray
    apart_m: FloatArray  # shape (true, reported)

    def pairs(self, cutoff_m: float) -> tuple[IntArray, IntArray]:
        """Rows and columns of the best one-to-one pairing, without the pairs beyond the cutoff."""
        rows, columns = linear_sum_assignment(np.minimum(self.apart_m, cutoff_m) ** 2)
        near = self.apart_m[rows, columns] <= cutoff_m
        return rows[near], columns[near]


def score_tracks(
    positions: pd.DataFrame, truth: pd.DataFrame, *, warm_up_s: float = 0.0, cutoff_m: float = 150.0
) -> dict[str, float]:
    """Score a ``positions`` layer against a table of ``track``, ``time``, ``lat`` and ``lon``.

    The first ``warm_up_s`` seconds are left out. The truth is interpolated to the reported times. A figure
    with nothing to measure, such as the error of no track at all, is NaN.

    With whole tracks paired one to one, so that a swap counts as error:

    - ``rms_m``: the root mean square distance;
    - ``coverage``: the share of true positions inside ``radius95_m``.

    With positions paired anew at each time, up to ``cutoff_m`` apart:

    - ``gospa_m``: the mean of GOSPA with p = α = 2, √(Σ d² + (missed + false) · cutoff² / 2)
      (Rahmathullah, García-Fernández and Svensson, 2017);
    - ``found_share``, ``true_share``: the shares of true and of reported positions that have a partner;
    - ``identity_switches``: how often another track takes a vehicle over.

    Also ``median_radius95_m``, and the counts ``tracks`` and ``true_tracks``.
    """
    moments = _moments(_places(positions, "the positions"), _places(truth, "the truth"), warm_up_s)
    true = np.concatenate([np.empty(0), *(moment.true for moment in moments)])
    reported = np.concatenate([np.empty(0), *(moment.reported for moment in moments)])
    radii_m = np.concatenate([np.empty(0), *(moment.radius95_m for moment in moments)])
    errors_m, claimed_m = _along_paired_tracks(moments, cutoff_m)
    near_m = [moment.apart_m[moment.pairs(cutoff_m)] for moment in moments]
    gospa_m = [
        np.sqrt(np.sum(near**2) + (sum(moment.apart_m.shape) - 2 * len(near)) * cutoff_m**2 / 2)
        for moment, near in zip(moments, near_m, strict=True)
    ]
    found = sum(map(len, near_m))
    stated = np.isfinite(claimed_m)
    return {
        "rms_m": _share(np.sum(errors_m**2), len(errors_m)) ** 0.5,
        "coverage": _share(int(np.sum(errors_m[stated] <= claimed_m[stated])), int(stated.sum())),
        "median_radius95_m": float(pd.Series(radii_m).dropna().median()),
        "gospa_m": _share(sum(gospa_m), len(gospa_m)),
        "found_share": _share(found, len(true)),
        "true_share": _share(found, len(reported)),
        "identity_switches": _identity_switches(moments, cutoff_m),
        "tracks": len(np.unique(reported)),
        "true_tracks": len(np.unique(true)),
    }


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def _places(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Track numbers, Unix seconds, degrees and radii, in order of time."""
    if table.empty:
        return pd.DataFrame(dict.fromkeys(("track", "time_s", "lon", "lat", "radius95_m"), np.empty(0)))
    if isinstance(table, gpd.GeoDataFrame):
        points = table.geometry.to_crs(WGS84) if table.crs else table.geometry
        table = table.assign(lon=points.x, lat=points.y)
    if missing := [column for column in ("track", "time", "lat", "lon") if column not in table]:
        raise InputError(f"{name}: no column {', '.join(missing)}. Tracks need track, time, lat and lon.")
    if pd.api.types.is_numeric_dtype(table["time"]):
        time_s = numbers(table, "time")
    else:
        times = pd.to_datetime(table["time"], utc=True, format="ISO8601", errors="coerce")
        time_s = seconds(times.to_frame())
    places = pd.DataFrame(
        {
            "track": pd.factorize(table["track"], use_na_sentinel=False)[0],
            "time_s": time_s.round(3),  # layers keep milliseconds
            "lon": pd.to_numeric(table["lon"], errors="coerce").to_numpy(float, na_value=np.nan),
            "lat": pd.to_numeric(table["lat"], errors="coerce").to_numpy(float, na_value=np.nan),
        }
    )
    if (broken := ~np.isfinite(places).all(axis=1) | (places["lat"].abs() > 90)).any():
        raise InputError(
            f"{name}, row {broken.argmax() + 1}: no usable time or place. "
            "Give times as ISO 8601 or seconds, and places as degrees."
        )
    return places.assign(radius95_m=numbers(table, "radius95_m")).sort_values("time_s", ignore_index=True)


def _times_s(reported_s: FloatArray, true_s: FloatArray) -> FloatArray:
    """The reported times, and the true times at which a report is due and missing."""
    if len(reported_s) < 2:
        return np.union1d(reported_s, true_s)
    after = np.clip(np.searchsorted(reported_s, true_s), 1, len(reported_s) - 1)
    gap_s = np.minimum(np.abs(true_s - reported_s[after - 1]), np.abs(true_s - reported_s[after]))
    return np.union1d(reported_s, true_s[gap_s > 0.75 * np.median(np.diff(reported_s))])


def _moments(reports: pd.DataFrame, truth: pd.DataFrame, warm_up_s: float) -> list[_Moment]:
    """What there is to compare at each time after the warm-up."""
    both = pd.concat([reports, truth])
    if both.empty:
        return []
    frame = LocalFrame.around(both["lon"], both["lat"])
    times_s = _times_s(np.unique(reports["time_s"]), np.unique(truth["time_s"]))
    times_s = times_s[times_s >= times_s[0] + warm_up_s]
    true_places = np.full((len(times_s), truth["track"].nunique()), np.nan, dtype=complex)
    for number, (_, rows) in enumerate(truth.groupby("track")):
        x, y = frame.to_xy(rows["lon"], rows["lat"])
        true_places[:, number] = np.interp(times_s, rows["time_s"], x + 1j * y, left=np.nan, right=np.nan)
    x, y = frame.to_xy(reports["lon"], reports["lat"])
    places, tracks, radii_m = x + 1j * y, reports["track"].to_numpy(int), reports["radius95_m"].to_numpy()
    firsts, lasts = (np.searchsorted(reports["time_s"], times_s, side) for side in ("left", "right"))
    moments = []
    for vehicles, now in zip(true_places, map(slice, firsts, lasts), strict=True):
        present = np.flatnonzero(~np.isnan(vehicles))
        moments.append(
            _Moment(present, tracks[now], radii_m[now], abs(vehicles[present, None] - places[now]))
        )
    return moments


def _along_paired_tracks(moments: list[_Moment], cutoff_m: float) -> tuple[FloatArray, FloatArray]:
    """Each error and its stated radius, with every vehicle given the one track that stays with it best."""
    meetings = [
        (vehicle, track, moment.apart_m[row, column], moment.radius95_m[column])
        for moment in moments
        for row, vehicle in enumerate(moment.true)
        for column, track in enumerate(moment.reported)
    ]
    if not meetings:
        return np.empty(0), np.empty(0)
    vehicles, tracks, errors_m, radii_m = map(np.array, zip(*meetings, strict=True))
    # A sum over time favours the long overlap, and this bounded term still ranks tracks that are all far off.
    closeness = np.zeros((vehicles.max() + 1, tracks.max() + 1))
    np.add.at(closeness, (vehicles, tracks), 1 / (1 + (errors_m / cutoff_m) ** 2))
    paired = np.zeros(closeness.shape, dtype=bool)
    paired[linear_sum_assignment(closeness, maximize=True)] = True
    return errors_m[paired[vehicles, tracks]], radii_m[paired[vehicles, tracks]]


def _identity_switches(moments: list[_Moment], cutoff_m: float) -> int:
    """A vehicle keeps its track while that is within the cutoff, so that a crossing alone is no switch."""
    follower: dict[int, int] = {}
    switches = 0
    for moment in moments:
        known = np.array([follower.get(vehicle, -1) for vehicle in moment.true])
        kept = (known[:, None] == moment.reported) & (moment.apart_m <= cutoff_m)
        cost = np.where(kept, -cutoff_m * len(known), np.minimum(moment.apart_m, cutoff_m))
        for row, column in zip(*linear_sum_assignment(cost), strict=True):
            if moment.apart_m[row, column] <= cutoff_m:
                switches += int(known[row] not in (-1, moment.reported[column]))
                follower[moment.true[row]] = moment.reported[column]
    return switches
