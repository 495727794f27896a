"""CSV that a spreadsheet shows and does not run."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from geotrack_gis.core.files import replacing
from geotrack_gis.layers.columns import Layer, Shapes, as_text, column_types, flat_table, joined, write_rows

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, quoted or not.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])|^(?=[\t\r])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table, less its geometry, as UTF-8 with every digit and with times in ISO 8601 UTC.

    Text that a spreadsheet would take for a formula gets an apostrophe in front. A failure leaves an earlier
    file whole.
    """
    table = flat_table(frame, column_types(frame), times_as_text=True)
    with replacing(Path(path)) as draft:
        _write(table.column_names, table.to_batches(), draft)


def write_layer_csv(layer: Layer, path: Path) -> None:
    """Write a layer with its points as ``lat`` and ``lon``, and any other shapes as ``wkt``."""
    points = (shapely.get_type_id(layer.sample.geometry.array) <= shapely.GeometryType.POINT).all()
    added = [name for name in (("lat", "lon") if points else ("wkt",)) if name not in layer.types]

    def with_shapes(table: pa.Table, shapes: Shapes) -> pa.Table:
        makers = {"lat": shapely.get_y, "lon": shapely.get_x, "wkt": lambda shape: shapely.to_wkt(shape, -1)}
        columns = [pa.array(makers[name](shapes), from_pandas=True) for name in added]
        return pa.table([*table.columns, *columns], names=[*table.column_names, *added])

    tables = (with_shapes(*batch) for batch in layer.batches(times_as_text=True))
    _write([*layer.types, *added], tables, path)


def _write(names: list[str], tables: Iterable[pa.Table], path: Path) -> None:
    with path.open("wb") as file:
        file.write((",".join(map(_cell, names)) + "\n").encode())
        for table in tables:
            cells = [as_text(column, _cell).fill_null("") for column in table.columns]
            write_rows(file, joined(pc.binary_join_element_wise(*cells, ","), "\n"))


def _cell(text: str) -> str:
    text = _FORMULA_START.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
