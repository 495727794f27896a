"""Bearings as lines. A symbol would not do: QGIS draws none for an observer who is outside the view."""

from __future__ import annotations

import math

from osgeo import gdal, ogr
from qgis.core import QgsDistanceArea, QgsPointXY

OVERSHOOT = 1.3  # a ray runs past its emitter, so that the crossing shows
SHORTEST_M = 1000.0  # where no emitter gives the length
VERTICES = 5  # keep a long ray on its geodesic in any projection
_KEPT = ("emitter", "track", "observer", "time", "bearing_deg", "los_probability", "residual_deg")


def add_rays(layers: dict[str, ogr.Layer], package: gdal.Dataset) -> None:
    """Add the layer ``rays`` if there are bearings. Each ray has the feature id of its reading."""
    readings = layers.get("measurements")
    fields = {} if readings is None else {field.GetName(): field for field in readings.schema}
    if readings is None or "bearing_deg" not in fields:
        return
    earth = QgsDistanceArea()
    earth.setEllipsoid("WGS84")
    emitters = {row["emitter"]: _place(row) for row in layers.get("emitters", ()) if row.geometry()}
    usual_m = max(SHORTEST_M, _span_m([layers[name] for name in layers if name != "roads"], earth))

    rays = package.CreateLayer("rays", readings.GetSpatialRef(), ogr.wkbLineString)
    for name in _KEPT:
        if name in fields:
            rays.CreateField(fields[name])
    package.StartTransaction()
    for reading in readings:
        # Where locate has removed the bias and resolved the mirror, that direction is the one to show.
        angles = (reading[name] for name in ("ray_deg", "bearing_deg") if name in fields)
        degrees = next((angle for angle in angles if angle is not None), None)
        if degrees is None or not reading.geometry():
            continue
        start = _place(reading)
        emitter = emitters.get(reading["emitter"]) if "emitter" in fields else None
        length_m = usual_m if emitter is None else OVERSHOOT * earth.measureLine(start, emitter)
        ray = ogr.Feature(rays.GetLayerDefn())
        ray.SetFrom(reading)
        ray.SetFID(reading.GetFID())
        ray.SetGeometry(_geodesic(start, degrees, length_m, earth))
        rays.CreateFeature(ray)
    package.CommitTransaction()


def _place(feature: ogr.Feature) -> QgsPointXY:
    return QgsPointXY(*feature.geometry().GetPoint_2D())


def _span_m(layers: list[ogr.Layer], earth: QgsDistanceArea) -> float:
    """The diagonal of the layers' common extent."""
    west, east, south, north = zip(*(layer.GetExtent() for layer in layers))
    return earth.measureLine(QgsPointXY(min(west), min(south)), QgsPointXY(max(east), max(north)))


def _geodesic(start: QgsPointXY, degrees: float, length_m: float, earth: QgsDistanceArea) -> ogr.Geometry:
    line = ogr.Geometry(ogr.wkbLineString)
    for vertex in range(VERTICES):
        point = earth.computeSpheroidProject(start, length_m * vertex / (VERTICES - 1), math.radians(degrees))
        line.AddPoint_2D(
            point.x() - 360 * round((point.x() - start.x()) / 360), point.y()
        )  # unbroken at 180°
    return line
