"""Measurement models: what each kind of sensor would read for an emitter at a place."""

from geotrack_gis.models.base import Conditions as Conditions
from geotrack_gis.models.base import MeasurementModel as MeasurementModel
from geotrack_gis.models.base import Readings as Readings
from geotrack_gis.models.registry import MODELS as MODELS
from geotrack_gis.models.registry import read_all as read_all

__all__: list[str] = []  # The seam is shared inside the package, and is not yet a promise to users.
