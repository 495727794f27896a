"""``geotrack roads``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from geotrack_gis.cli.console import print_table
from geotrack_gis.core.errors import InputError


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="An OpenStreetMap file, GraphML or a line layer; or a place or a box W,S,E,N to fetch.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.gpkg", help="The file to write.")],
    turns: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Turn probabilities: a CSV of u, v, w, probability.")
    ] = None,
    flow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Traffic: a CSV of u, v, flow or of osm_id, flow.")
    ] = None,
) -> None:
    """Build a road network, and save it as a GeoPackage."""
    from geotrack_gis.roads import load_roads
    from geotrack_gis.roads.geopackage import check_name

    check_name(output)
    if output.exists() and os.path.lexists(source) and output.samefile(source):
        raise InputError(
            f"{output}: is the source itself, whose other layers would be lost. Name a new file."
        )
    network = load_roads(source, turns=turns, flow=flow)
    network.save(output)
    counts = (len(network.nodes), len(network.edges), round(network.edges["length_m"].sum() / 1000, 1))
    print_table(
        ("nodes", "edges", "km, each direction counted", "forbidden turns"),
        [[f"{count:,}" for count in (*counts, len(network.restrictions))]],
    )
