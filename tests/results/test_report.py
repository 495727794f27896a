import json
from pathlib import Path

import numpy as np

from geotrack_gis import __version__
from geotrack_gis.results.report import make_report, write_report


def test_a_report_is_strict_json_that_counts_rows_and_names_no_folder(located, tmp_path):
    located.measurements.attrs["notes"] = ["read"]
    settings = {"gpx": Path("private/walk.gpx"), "noise": {"range": np.float32(2)}, "reach": (np.inf, 1)}
    report = make_report(
        "locate",
        settings=settings,
        seed=np.int64(3),
        measurements=located.measurements,
        notes=["fit", "read"],
    )
    write_report(report, tmp_path / "report.json")
    assert json.loads((tmp_path / "report.json").read_bytes()) == {
        "version": __version__,
        "format_version": 1,
        "command": "locate",
        "settings": {"gpx": "walk.gpx", "noise": {"range": 2.0}, "reach": [None, 1]},
        "seed": 3,
        "rows": {"read": 8, "used": 7, "skipped": {"no position": 1}},
        "notes": ["read", "fit"],
    }
