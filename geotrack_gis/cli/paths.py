"""``geotrack paths``."""

from pathlib import Path
from typing import Annotated

import typer

from geotrack_gis.arrays import is_capture
from geotrack_gis.cli.console import print_table, progress_bar, say
from geotrack_gis.core.errors import InputError


def command(
    captures: Annotated[
        list[Path], typer.Argument(metavar="CAPTURE...", help=".npz files or SigMF recordings, or folders.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The table to write.")],
    method: Annotated[str, typer.Option(metavar="ml|music", help="JADE-ML or JADE-MUSIC.")] = "ml",
    paths: Annotated[
        int | None, typer.Option(metavar="Q", help="Paths per capture. By default the data decide.")
    ] = None,
    spectra: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw each capture's angle-delay spectrum there.")
    ] = None,
) -> None:
    """Find each path's angle and delay at an antenna array."""
    from geotrack_gis.jobs.paths import PATH_COLUMNS, find_paths
    from geotrack_gis.layers.spreadsheet import write_csv

    if is_capture(output) or output.is_dir():
        raise InputError(f"{output}: is a folder or a capture's name. Name a .csv file to write.")
    with progress_bar() as progress:
        table = find_paths(captures, method=method, paths=paths, spectra=spectra, progress=progress)
    write_csv(table[list(PATH_COLUMNS)], output)
    for note in table.attrs["notes"]:
        say("warning", note)
    rows = [
        (
            *(path.source, path.emitter, path.observer),
            f"{path.bearing_deg:.2f} ± {path.bearing_sigma_deg:.2f}",
            f"{path.range_m:.1f} ± {path.range_sigma_m:.1f}",
            f"{path.path_power_db:.1f}",
        )
        for path in table.itertuples()
    ]
    if rows:
        print_table(("Capture", "Emitter", "Array", "Bearing (°)", "Range (m)", "Power (dB)"), rows)
    say("info", f"Wrote {len(rows):,} {'row' if len(rows) == 1 else 'rows'} to {output}.")
