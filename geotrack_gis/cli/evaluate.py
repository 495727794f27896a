"""``geotrack evaluate``."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from geotrack_gis.cli.console import print_table


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result of locate or track.")],
    truth: Annotated[
        Path, typer.Option(metavar="FILE", help="lat, lon, and emitter or cell_id; or track and time.")
    ],
    warm_up: Annotated[float, typer.Option(min=0, metavar="S", help="Seconds of tracking not to score.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")] = False,
) -> None:
    """Score a result against the truth."""
    from geotrack_gis.jobs.evaluate import evaluate

    scores = evaluate(folder, truth, warm_up_s=warm_up)
    if as_json:
        print(json.dumps({name: value if math.isfinite(value) else None for name, value in scores.items()}))
    else:
        print_table(["figure", "value"], ([name, f"{value:.5g}"] for name, value in scores.items()))
