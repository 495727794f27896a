"""Ranges, bearings and levels from the public data sets, with default settings."""

import sys

import pandas as pd
from common import DATA, show

import geotrack_gis as gt

BARS_M = {"wifi": 1.2, "hares": 125, "powder": 270}


def main(names=BARS_M):
    for name in names:
        found = gt.locate(gt.read_measurements(DATA / name / "measurements.csv"))
        scores = gt.evaluate(found, pd.read_csv(DATA / name / "truth.csv"))
        show(
            f"{name}: median error of {scores['emitters']}", scores["median_error_m"], "m", most=BARS_M[name]
        )
        show(f"{name}: truth inside the region", 100 * scores["inside_region"], "%", least=85)
        show(f"{name}: median radius", scores["median_radius95_m"], "m", most=8 * BARS_M[name])


if __name__ == "__main__":
    main(sys.argv[1:] or BARS_M)
