"""Files as people bring them, into the measurement table.

``paths`` and ``unpacking`` find the plain files. ``formats`` tells each one's kind and has it opened as raw
tables. ``matching`` finds the known columns, ``interpret`` turns their cells into the table's, and ``survey``
joins the files.
"""

from geotrack_gis.readers.files import read_lines, read_places
from geotrack_gis.readers.paths import expand_paths
from geotrack_gis.readers.stream import stream_rows
from geotrack_gis.readers.survey import prepare, read_in_chunks, read_measurements

__all__ = [
    "expand_paths",
    "prepare",
    "read_in_chunks",
    "read_lines",
    "read_measurements",
    "read_places",
    "stream_rows",
]
