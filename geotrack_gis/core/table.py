"""The measurement table: its columns and their types.

A *prepared* table (``readers.prepare``) is a GeoDataFrame in WGS 84 with a plain 0..n-1 index and one row per
row of input. ``lat``, ``lon``, ``observer`` and ``skip_reason`` are always there; any other column only if
some row has a value. A row that cannot be used stays in the table with a ``skip_reason``, and has no geometry
if it has no position. ``attrs["notes"]`` lists, in sentences, what the reader assumed or mended.
"""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geotrack_gis.core.types import FloatArray

WGS84 = "EPSG:4326"

MEASURED = ("ta", "range_m", "rtt_s", "toa_s", "tdoa_s", "bearing_deg", "rss_dbm")
"""The columns that hold a measurement."""

COLUMNS = {
    "time": "datetime64[ns, UTC]",  # plain seconds count from 1970
    "lat": "float64",
    "lon": "float64",
    "height_m": "float64",  # of the observer, from the same level as the emitter's height
    "emitter": "string",
    "observer": "string",
    "scan": "string",
    "radio": "string",  # GSM, UMTS, LTE, NR or CDMA
    "mcc": "string",
    "mnc": "string",
    "lac": "Int64",
    "cell_id": "Int64",
    "pci": "Int64",
    "channel": "Int64",  # ARFCN, EARFCN or NR-ARFCN
    "idle": "boolean",  # the phone had no connection, so its timing advance is an old one
    "ta": "float64",
    "ta_step_m": "float64",  # only where the format says that the step is not the radio's usual one
    "range_m": "float64",
    "range_sigma_m": "float64",
    "range_step_m": "float64",
    "rtt_s": "float64",
    "rtt_sigma_s": "float64",
    "rtt_step_s": "float64",
    "toa_s": "float64",
    "toa_sigma_s": "float64",
    "toa_step_s": "float64",
    "tdoa_s": "float64",
    "tdoa_sigma_s": "float64",
    "tdoa_step_s": "float64",
    "ref_lat": "float64",
    "ref_lon": "float64",
    "ref_height_m": "float64",
    "bearing_deg": "float64",  # always from true north once prepared
    "bearing_sigma_deg": "float64",
    "bearing_step_deg": "float64",
    "bearing_range_corr": "float64",
    "array_heading_deg": "float64",
    "path_power_db": "float64",
    "rss_dbm": "float64",
    "rss_sigma_db": "float64",
    "rss_step_db": "float64",
    "source": "string",  # the file's name, without its folder
    "line": "Int64",  # the line, row or item in that file, from 1
    "skip_reason": "string",  # a short phrase, the same for every row with that fault
}
"""Every column that may reach an output."""


def numbers(table: pd.DataFrame, column: str, missing: float = np.nan) -> FloatArray:
    """A column as floats, with ``missing`` for empty cells and for a column that is not there."""
    if column not in table:
        return np.full(len(table), missing)
    series = table[column]
    values = series.to_numpy() if series.dtype == np.float64 else series.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isnan(values), missing, values)


def seconds(table: pd.DataFrame) -> FloatArray:
    """Each row's time in Unix seconds, or NaN."""
    if "time" not in table:
        return np.full(len(table), np.nan)
    return (table["time"].to_numpy("datetime64[ns]") - np.datetime64(0, "ns")) / np.timedelta64(1, "s")


def row_counts(table: pd.DataFrame) -> dict[str, Any]:
    """Rows read, used and skipped by reason, as ``report.json`` states them."""
    skipped = table["skip_reason"].value_counts().sort_index()
    return {
        "read": len(table),
        "used": len(table) - int(skipped.sum()),
        "skipped": {str(reason): int(count) for reason, count in skipped.items()},
    }


def point_layer(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """A table with ``lon`` and ``lat`` as a layer. A row without a position has no geometry."""
    lon, lat = numbers(table, "lon"), numbers(table, "lat")
    points = gpd.points_from_xy(lon, lat, crs=WGS84)
    points[np.isnan(lon + lat)] = None
    return gpd.GeoDataFrame(table, geometry=points)
