"""ADABLA: a path at an antenna array as a candidate position (section 3.3 of the thesis)."""

import numpy as np
import pandas as pd

from geotrack_gis.core.frames import LocalFrame
from geotrack_gis.core.table import numbers
from geotrack_gis.core.types import BoolArray, FloatArray
from geotrack_gis.models.base import Conditions, MeasurementModel, Readings
from geotrack_gis.models.bearing import Bearing, mirrored
from geotrack_gis.models.ranging import Range


def candidate_covariance(bearings: Readings, ranges: Readings, correlation: FloatArray) -> FloatArray:
    """The covariance (n, 2, 2) of each path's candidate position, by the delta method."""
    sine, cosine = np.sin(bearings.values), np.cos(bearings.values)
    across = (
        np.column_stack([cosine, -sine]) * (bearings.sigmas * np.hypot(ranges.values, ranges.sigmas))[:, None]
    )
    along = np.column_stack([sine, cosine]) * ranges.sigmas[:, None]
    shared = correlation[:, None, None] * across[:, :, None] * along[:, None, :]
    own = across[:, :, None] * across[:, None, :] + along[:, :, None] * along[:, None, :]
    return own + shared + shared.transpose(0, 2, 1)


class ArrayPath(MeasurementModel):
    """A bearing and a range of one path, both with a stated accuracy.

    Each path gives two readings: its candidate's coordinates along the two axes of its covariance, where the
    errors are independent. A site holds x, y, 0, the array's broadside (zeros if it has no mirror) and the
    axis. A place behind a linear array is folded to its front, which is all that the array can see.
    """

    name, column, sigma_column, step_column = "path", "bearing_deg", "bearing_sigma_deg", "bearing_step_deg"
    parts = 2

    def held_by(self, table: pd.DataFrame) -> BoolArray:
        needed = ("bearing_deg", "range_m", "bearing_sigma_deg", "range_sigma_m")
        of_an_array = np.isfinite(numbers(table, "array_heading_deg"))
        correlated = np.isfinite(numbers(table, "bearing_range_corr"))
        return np.isfinite(sum(numbers(table, column) for column in needed)) & (of_an_array | correlated)

    def read(self, table: pd.DataFrame, frame: LocalFrame, conditions: Conditions) -> Readings:
        rows = np.flatnonzero(self.held_by(table))
        paths = table.iloc[rows]
        bearings, ranges = Bearing().read(paths, frame, conditions), Range().read(paths, frame, conditions)
        ranges.values[:] = np.sqrt(np.maximum(ranges.values**2 - ranges.sites[:, 2] ** 2, 0))
        heading = bearings.sites[:, 3]
        behind = np.cos(bearings.values - heading) < 0
        bearings.values[behind] = mirrored(bearings.values, heading)[behind]
        correlation = np.clip(numbers(paths, "bearing_range_corr", 0.0), -0.999, 0.999) * np.where(
            behind, -1, 1
        )
        variances, axes = np.linalg.eigh(candidate_covariance(bearings, ranges, correlation))
        axes = axes.transpose(0, 2, 1).reshape(-1, 2)
        candidates = ranges.values[:, None] * np.column_stack(
            [np.sin(bearings.values), np.cos(bearings.values)]
        )
        broadside = np.nan_to_num(np.column_stack([np.sin(heading), np.cos(heading)]))
        sites = np.column_stack(
            [np.repeat(np.column_stack([bearings.sites[:, :3], broadside]), 2, axis=0), axes]
        )
        values = (np.repeat(candidates, 2, axis=0) * axes).sum(axis=1)
        sigmas = np.sqrt(np.maximum(variances.ravel(), 1e-18))
        return Readings(self, np.repeat(rows, 2), sites, values, sigmas, np.zeros(len(values)))

    def predict(self, sites: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
        along_x, along_y = self.gradient(sites, x, y)
        return along_x * (x - sites[:, :1]) + along_y * (y - sites[:, 1:2])

    def gradient(self, sites: FloatArray, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        east, north, _, front_x, front_y, axis_x, axis_y = sites.T[:, :, None]
        behind = (x - east) * front_x + (y - north) * front_y < 0
        fold = 2 * behind * (axis_x * front_x + axis_y * front_y)
        return axis_x - fold * front_x, axis_y - fold * front_y

    def distance_m(self, readings: Readings) -> float:
        return float(np.sqrt(2 * np.mean(readings.values**2)))

    def span(self, readings: Readings) -> float:
        """The side of the square over which the candidates of reflected paths are spread."""
        return 2 * self.distance_m(readings) or 1.0

    def usual_noise(self, readings: Readings) -> float:
        return float(np.median(readings.sigmas))
