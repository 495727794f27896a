"""``geotrack demo``."""

from pathlib import Path

from geotrack_gis.cli.console import print_table, progress_bar
from geotrack_gis.cli.options import Basemap, OutputFolder


def command(output: OutputFolder = Path("geotrack-demo"), basemap: Basemap = None) -> None:
    """Locate and track on the bundled, simulated samples."""
    from geotrack_gis.jobs.demo import run_demo

    with progress_bar() as progress:
        outcomes = run_demo(output, basemap, progress)
    print_table(["simulated example", "against the truth"], outcomes.items())
    print("Open a map in your browser:", *(output / name / "map.html" for name in outcomes), sep="\n  ")
