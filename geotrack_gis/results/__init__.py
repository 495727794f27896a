"""What the jobs return, and the folders that it is saved in."""

from geotrack_gis.layers.columns import empty_layer as empty_layer
from geotrack_gis.results.kinds import Located, Plan, Survey, Tracked
from geotrack_gis.results.report import make_report as make_report
from geotrack_gis.results.storage import check_output as check_output
from geotrack_gis.results.storage import load_result
from geotrack_gis.results.storage import save_in_parts as save_in_parts

__all__ = ["Located", "Plan", "Survey", "Tracked", "load_result"]
