"""What kind of file this is, by its content, and the tables in it."""

import re
from collections.abc import Iterable
from pathlib import Path

from geotrack_gis.readers.decoding import characters, encoding_of, marked_encoding, whole_lines
from geotrack_gis.readers.delimited import text_table
from geotrack_gis.readers.json_files import json_table, read_documents
from geotrack_gis.readers.raw import Context, NotALogError, RawTable
from geotrack_gis.readers.safe_xml import root_name
from geotrack_gis.readers.unpacking import ZIP_MAGIC, first_bytes
from geotrack_gis.readers.vector import parquet_table, vector_tables
from geotrack_gis.readers.workbook import workbook_tables

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_VECTOR_TEXT = (".mif", ".tab", ".gmt", ".dxf", ".e00", ".vfk")
# GDAL would follow these to other files or to servers.
_POINTERS = re.compile(
    rb"<OGRVRT|<OGRWFS|WFS_Capabilities|gdal_streamed_alg|<GDAL_WM|<PDS4|Product_Observational", re.IGNORECASE
)


def _is_binary(head: bytes) -> bool:
    start = head[:4096].rstrip(b"\0")
    return b"\0" in start[:100] or len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > max(4, len(start) / 100)


def tables_in(path: Path, context: Context) -> Iterable[RawTable]:
    """The tables of a plain file: one for most, one per sheet or layer for some."""
    if path.is_dir():
        return vector_tables(path, context)
    head = first_bytes(path, context.label)
    if head.startswith(b"PAR1"):
        return [parquet_table(path, context)]
    if head.startswith((ZIP_MAGIC, _OLD_WORKBOOK)):
        return workbook_tables(path, context)
    if _POINTERS.search(head.replace(b"\0", b"")):
        raise NotALogError(
            f"{context.label}: points to other files or servers, which are never opened. Export its data."
        )
    marked = marked_encoding(head)
    if marked is None and _is_binary(head):
        return vector_tables(path, context)
    start = head.decode(marked or "latin-1", errors="replace").lstrip("\ufeff\x1e \t\r\n")
    if start.startswith("<"):
        return vector_tables(path, context, root_name(path, context.label))
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        documents = read_documents(path, context)
        first = documents[0] if isinstance(documents[0], dict) else {}
        if first.get("type") == "Topology" or "geometryType" in first:  # TopoJSON and Esri's JSON
            return vector_tables(path, context)
        return [json_table(documents, context)]
    if _is_vector_text(path, start):
        return vector_tables(path, context)
    return [text_table(whole_lines(characters(path, encoding_of(path, context), context), context), context)]


def _is_vector_text(path: Path, start: str) -> bool:
    """A .tab file may be MapInfo's or plain tab-separated text."""
    suffix = path.suffix.lower()
    return suffix in _VECTOR_TEXT and (suffix != ".tab" or start.lower().startswith("!table"))
