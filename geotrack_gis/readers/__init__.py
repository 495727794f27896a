"""Files as people bring them, into the measurement table."""

from geotrack_gis.readers.first import (  # noqa: F401
    expand_paths, prepare, read_in_chunks, read_lines, read_measurements, read_places, stream_rows,
)
