"""``geotrack map``."""

from pathlib import Path
from typing import Annotated

import typer

from geotrack_gis.cli.console import plain
from geotrack_gis.cli.options import Basemap
from geotrack_gis.core.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="The page to write. Default: DIR/map.html."),
    ] = None,
    basemap: Basemap = None,
) -> None:
    """Draw a saved result as a web map."""
    from geotrack_gis.layers.webmap.page import write_page
    from geotrack_gis.results import load_result

    output = output or folder / "map.html"
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a web map's name ends in .html.")
    write_page(load_result(folder).map(basemap=basemap), output)
    print(plain(output))
