"""Small simulated inputs with a known truth, in the town of the bundled roads."""

import csv
import math
import random

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
)

from user import SAMPLES, new_folder, project

ROADS = SAMPLES / "town.osm.pbf"
EARTH = QgsDistanceArea()
EARTH.setEllipsoid("WGS84")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write(name, rows):
    path = new_folder() / name
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, rows[0])
        table.writeheader()
        table.writerows(rows)
    return path


def moved(point, metres, degrees):
    return EARTH.computeSpheroidProject(point, metres, math.radians(degrees))


_START = rows_of(SAMPLES / "simulated-vehicles-start.csv")[0]
TOWN = QgsPointXY(float(_START["lon"]), float(_START["lat"]))
NAMES = ("Renard", "Lièvre")
EMITTERS = [TOWN, moved(TOWN, 900, 80)]
BAD_ROW = 3  # of the first emitter: a reflection


def bearing_rows(names=NAMES):
    """Ten bearings to each of two emitters."""
    noise = random.Random(1)
    rows = []
    for name, emitter in zip(names, EMITTERS):
        for around in range(0, 360, 36):
            place = moved(emitter, noise.uniform(300, 600), around)
            bearing = math.degrees(EARTH.bearing(place, emitter)) + noise.gauss(0, 1)
            bearing = round((bearing + 60 * (len(rows) == BAD_ROW)) % 360, 2)
            rows.append({"emitter": name, "lat": place.y(), "lon": place.x(), "bearing_deg": bearing})
    return rows


def bearings():
    return write("relevés de Zoë.csv", bearing_rows())


def straight_drive():
    """Ranges along a line, which cannot tell an emitter from its mirror image."""
    noise = random.Random(2)
    emitter = moved(TOWN, 400, 0)
    rows = []
    for metres in range(-600, 1, 15):
        place = moved(TOWN, metres, 90)
        range_m = EARTH.measureLine(place, emitter) + noise.gauss(0, 10)
        rows.append({"emitter": "mast", "lat": place.y(), "lon": place.x(), "range_m": range_m})
    return write("straight.csv", rows)


def vehicle_rows(scans=60):
    """The first scans of the bundled vehicles."""
    rows = rows_of(SAMPLES / "simulated-vehicles.csv")
    last = sorted({row["time"] for row in rows})[scans - 1]
    return [row for row in rows if row["time"] <= last]


def vehicles():
    return write("vehicles.csv", vehicle_rows())


def line_layer(*lines):
    """A scratch layer in UTM zone 35, where the town is."""
    layer = QgsVectorLayer("LineString?crs=EPSG:32635", "lines", "memory")
    for line in lines:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(f"LineString {line}"))
        layer.dataProvider().addFeature(feature)
    return layer


def point_layer(rows, crs="EPSG:32635", **renamed):
    """Rows as a layer of the project, with no fields for the place."""
    names = [name for name in rows[0] if name not in ("lat", "lon")]
    kinds = ["string" if isinstance(rows[0][name], str) else "double" for name in names]
    fields = "".join(f"&field={renamed.get(name, name)}:{kind}" for name, kind in zip(names, kinds))
    layer = QgsVectorLayer(f"Point?crs={crs}{fields}", "field notes", "memory")
    to_layer = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), layer.crs(), project)
    for row in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([row[name] for name in names])
        feature.setGeometry(QgsGeometry.fromPointXY(to_layer.transform(float(row["lon"]), float(row["lat"]))))
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def errors_m(emitters, names=NAMES):
    """How far each emitter of a layer is from its truth."""
    found = {emitter["emitter"]: emitter.geometry().asPoint() for emitter in emitters.getFeatures()}
    return [EARTH.measureLine(found[name], truth) for name, truth in zip(names, EMITTERS)]
