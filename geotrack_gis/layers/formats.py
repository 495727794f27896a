"""The file formats that layers are saved in, and the files that each makes."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from geotrack_gis.core.errors import InputError
from geotrack_gis.layers.columns import Layer
from geotrack_gis.layers.geojson import write_geojson
from geotrack_gis.layers.geotables import write_geopackage, write_geoparquet
from geotrack_gis.layers.spreadsheet import write_layer_csv
from geotrack_gis.layers.xml_formats import write_kml

Writer = Callable[[Path], object]

_FILE_PER_LAYER = {"geojson": write_geojson, "parquet": write_geoparquet, "csv": write_layer_csv}
_ONE_FILE = {"gpkg": write_geopackage, "kml": write_kml}
_SPELLINGS = {"geopackage": "gpkg", "geoparquet": "parquet"}


def layer_writers(layers: Sequence[Layer], formats: Iterable[str] | None) -> dict[str, Writer]:
    """Each file's name and what writes it, for GeoJSON and these further formats."""
    writers: dict[str, Writer] = {}
    asked = [formats] if isinstance(formats, str) else list(formats or ())
    for given in ",".join(["geojson", *asked]).split(","):
        suffix = given.strip().lstrip(".").lower()
        suffix = _SPELLINGS.get(suffix, suffix)
        if suffix in _ONE_FILE:
            writers[f"result.{suffix}"] = partial(_ONE_FILE[suffix], layers)
        elif suffix in _FILE_PER_LAYER:
            writers |= {f"{layer.name}.{suffix}": partial(_FILE_PER_LAYER[suffix], layer) for layer in layers}
        else:
            raise InputError(f"{given!r} is not an output format. Choose from gpkg, parquet, csv and kml.")
    return writers
