"""``geotrack layer``."""

from pathlib import Path
from typing import Annotated

import typer

from geotrack_gis.cli.console import say_report
from geotrack_gis.cli.options import Basemap, Formats, OutputFolder
from geotrack_gis.cli.reading import Reader, with_reading_options


@with_reading_options
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logs, folders or patterns.")],
    output: OutputFolder,
    read: Reader,
    formats: Formats = None,
    basemap: Basemap = None,
) -> None:
    """Turn logs into a layer and a map. Nothing is estimated."""
    from geotrack_gis.results import Survey, make_report

    table = read(files)
    table["used"] = table["skip_reason"].isna()
    report = make_report("layer", settings=read.options, seed=0, measurements=table)
    Survey(table, report).save(output, formats=formats or (), basemap=basemap)
    say_report(report)
    print(output / "measurements.geojson")
